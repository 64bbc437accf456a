"""The revenue table, and the demand residual that it leaves."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import INCOMPLETE, NOTE, Code, Findings, assumed
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.steps.editions import not_final
from tnuos.transforms.demand import published_rates
from tnuos.transforms.demand import residual as rules
from tnuos.transforms.demand.tariffs import DemandRule, floored
from tnuos.transforms.publications import beats_lent

NONE_YET = Code("residual_before_2023", "residual", "There is no banded residual before 2023/24.", kind=NOTE)
PUBLISHED = Code(
    "residual_tariffs_published", "residual", "Residual tariffs are as published, not worked out.", kind=NOTE
)
NO_BAND = Code(
    "no_band",
    "residual",
    "The party has Final Demand but no residual band.",
    "Give its voltage and capacity_kva or annual_mwh in sites, or its bands in residual_sites; or mark it Non-Final. "
    "A site's size needs the year's band_thresholds.",
    INCOMPLETE,
    ("residual",),
)
BAND_UNPRICED = Code(
    "band_tariff_unknown",
    "residual",
    "One of the party's bands has no residual tariff in the year.",
    "Ingest that band's row of residual_bands.",
    INCOMPLETE,
    ("residual",),
)
LISTED_TWICE = Code(
    "site_listed_twice",
    "residual",
    "The party is in both residual_sites and sites. Its residual goes by residual_sites.",
    "Take it out of one of them.",
)

# Each revenue component, and the input that would make it known.
_KNOWN_FROM = {
    "generation_wider": "wider_revenue_gbp in parameters",
    "generation_local": "local_revenue_gbp in parameters",
    "generation_adjustment": "generation_base_mw in parameters",
    "demand_hh": "demand_bases",
    "demand_nhh": "demand_bases",
    "demand_non_final": "demand_bases",
    "embedded_export": "agic_gbp_per_kw in parameters",
}
Components = dict[str, float | None]


class Revenue(NamedTuple):
    revenue: Rows | None
    residual_gbp: float | None  # Unrounded.


@step
def revenue(
    total_revenue_gbp: float, generation_revenue: Components, demand_revenue: Components | None, year: ChargingYear
) -> Revenue:
    if year < TODAYS_RULES_FROM:
        return Revenue(None, None)
    given = generation_revenue | (demand_revenue or {})
    components = {name: gbp for name in _KNOWN_FROM if (gbp := given.get(name)) is not None}
    unknown = [need for name, need in _KNOWN_FROM.items() if name in given and name not in components]
    if lacking := unknown + ([] if demand_revenue else ["demand_locational", "demand_bases"]):
        raise MissingInputError(*(f"{need} for {year}" for need in lacking))
    return Revenue(rules.revenue(total_revenue_gbp, components), rules.residual_gbp(total_revenue_gbp, components))


@step
def residual_tariffs(
    residual_gbp: float | MissingInputError,
    residual_bands: AnyRows,
    published_residual_tariffs: AnyRows,
    residual_gaps: Rows | None,
    demand_rule: DemandRule,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    """Worked out from the year's inputs or else, if no modification is asked of them, taken as published."""
    if year < TODAYS_RULES_FROM:
        return None, [NONE_YET(f"There is no banded residual in {year}: it began in {TODAYS_RULES_FROM}.")]
    own_first = demand_rule is floored and beats_lent(published_residual_tariffs, residual_bands)
    if not isinstance(residual_gbp, MissingInputError) and residual_bands.height and not own_first:
        tariffs = rules.residual_tariffs(residual_bands, residual_gbp, year)
        billed = tariffs if residual_gaps is None else rules.with_gaps(tariffs, residual_gaps)
        return billed, not_final("residual_bands", residual_bands, "revenue")
    if published_residual_tariffs.is_empty() or demand_rule is not floored:
        needs = residual_gbp.needs if isinstance(residual_gbp, MissingInputError) else ()
        raise MissingInputError(*needs, *([] if residual_bands.height else [f"residual_bands for {year}"]))
    tariffs = published_rates.residual_tariffs(published_residual_tariffs)
    findings = [PUBLISHED(f"Residual tariffs are as {basis}.") for basis in tariffs["basis"].unique().sort()]
    return tariffs, findings + not_final("Residual tariffs", tariffs, "residual", column="basis")


@step
def residual_payers(
    residual_sites: AnyRows, flagged_sites: Rows, band_thresholds: AnyRows, whole_year_volumes: Rows, year: ChargingYear
) -> tuple[Rows, Findings]:
    """Every party with Final Demand, and its bands. The band is null where it is not known."""
    unlisted = rules.with_consumption(flagged_sites.join(residual_sites, on="party_id", how="anti"), whole_year_volumes)
    banded = rules.banded_sites(unlisted, band_thresholds, year)
    listed = pl.concat([residual_sites.with_columns(basis=pl.lit("residual_sites")), banded], how="diagonal")
    unknown = (
        whole_year_volumes.filter("final_demand").select("party_id").unique().join(listed, on="party_id", how="anti")
    )
    payers = pl.concat([listed, unknown], how="diagonal")
    if year < TODAYS_RULES_FROM:
        return payers.clear(), []
    findings = [
        *NO_BAND.each(unknown["party_id"], f"It has Final Demand, but no site connected in {year}."),
        *NO_BAND.each(
            banded.filter(pl.col("band").is_null())["party_id"],
            "Its size is not known: a site with under 98% of the year's data must give it."
            if band_thresholds.height
            else f"{year} has no band_thresholds.",
        ),
        *LISTED_TWICE.each(flagged_sites.join(residual_sites, on="party_id", how="semi")["party_id"]),
    ]
    if banded.height:
        findings += assumed(
            "residual", "A site is banded on this year's capacity or consumption; its network may use earlier ones."
        )
    return payers, findings


@step
def residual_charges(residual_tariffs: Rows, residual_payers: Rows) -> tuple[Rows, Findings]:
    unpriced = residual_payers.drop_nulls("band").join(residual_tariffs, on="band", how="anti")
    findings = BAND_UNPRICED.by_payer(unpriced, "party_id", pl.format("Band {} has no residual tariff.", "band"))
    return rules.residual_charges(residual_payers, residual_tariffs), findings
