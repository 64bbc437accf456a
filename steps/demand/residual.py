"""Who pays the demand residual, and how much."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.origin import ORIGIN_COLUMNS
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.transforms.demand import residual as rules
from tnuos.transforms.editions import uses_by_payer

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


@step
def residual_payers(
    residual_sites: OptionalRows,
    flagged_sites: Rows,
    band_thresholds: OptionalRows,
    whole_year_volumes: Rows,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    """Every party with Final Demand, and its bands. The band is null where it is not known."""
    unlisted = rules.with_consumption(flagged_sites.join(residual_sites, on="party_id", how="anti"), whole_year_volumes)
    banded = rules.banded_sites(unlisted, band_thresholds, year)
    listed = pl.concat(
        [residual_sites.drop(ORIGIN_COLUMNS).with_columns(basis=pl.lit("residual_sites")), banded], how="diagonal"
    )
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
        *uses_by_payer("residual_sites", residual_sites, "party_id", "residual"),
        *uses_by_payer("band_thresholds", banded.join(band_thresholds, on="band"), "party_id", "residual"),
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
