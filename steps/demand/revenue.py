"""The revenue table, and the residual tariffs that recover what the other charges leave."""

from collections.abc import Set

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.built_in import nearest_built_in
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.origin import PUBLISHED, WORKED_OUT, Origin, Parameters, origins_of
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.steps.locational import Sources
from tnuos.transforms.demand import published_rates
from tnuos.transforms.demand import residual as rules
from tnuos.transforms.demand import tariffs as demand_rules
from tnuos.transforms.editions import origin_of, outranked, resting_on, resting_on_parameters
from tnuos.transforms.locational import chosen_elements
from tnuos.transforms.publications import ingested, unlike_final
from tnuos.transforms.selection import DemandInputs, Source
from tnuos.transforms.statuses import BAND_NUMBER

NONE_YET = Code("residual_before_2023", "residual", "There is no banded residual before 2023/24.", kind=NOTE)
AS_PUBLISHED = Code(
    "residual_tariffs_published", "residual", "Residual tariffs are as published, not worked out.", kind=NOTE
)
MOVED = Code(
    "published_residual_moved",
    "residual",
    "Published residual tariffs are moved by an estimate of what a modification of the demand tariffs costs.",
    "To work them out instead, ingest NESO's workbook for the year.",
    ESTIMATED,
    ("residual",),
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
TOTAL = "total_revenue_gbp"


@step
def other_revenue(
    generation_revenue: Components, demand_revenue: Components | None, left_out: LeftOut, year: ChargingYear
) -> dict[str, float] | None:
    """Every component of revenue but the residual, unrounded."""
    if year < TODAYS_RULES_FROM:
        return None
    stated = generation_revenue | (demand_revenue or {})
    components = {name: gbp for name in _KNOWN_FROM if (gbp := stated.get(name)) is not None}
    lacking = [f"{need} for {year}" for name, need in _KNOWN_FROM.items() if name in stated and name not in components]
    if demand_revenue is None:
        lacking += left_out.get("demand_revenue", MissingInputError(f"demand_bases for {year}")).needs
    if lacking:
        raise MissingInputError(*lacking)
    return components


@step
def residual_source(demand_inputs: DemandInputs, other_revenue: dict[str, float] | None) -> Source | None:
    return demand_inputs.residual_source(revenue_known=other_revenue is not None)


@step
def residual_gbp(
    total_revenue_gbp: float,
    other_revenue: dict[str, float],
    residual_source: Source | None,
    year_parameters: Parameters,
) -> tuple[float, Findings]:
    """The revenue that the residual must recover.

    Revenue is never shown beside published tariffs, which were set to recover another.
    """
    if residual_source and residual_source.is_publication:
        raise MissingInputError
    return rules.residual_gbp(total_revenue_gbp, other_revenue), resting_on_parameters(
        year_parameters, [TOTAL], "revenue"
    )


@step(sets_tariffs=True, workings={"revenue": f"To change what is recovered, give --set {TOTAL}=VALUE."})
def revenue(residual_gbp: float, total_revenue_gbp: float, other_revenue: dict[str, float]) -> tuple[Rows, Findings]:
    return rules.revenue(total_revenue_gbp, other_revenue), [origin_of("revenue", Origin(WORKED_OUT))]


@step
def modification_cost_gbp(
    unrounded_demand_tariffs: Rows,
    demand_element_sources: Sources,
    demand_source: Source,
    modified: Set[str],
) -> float | None:
    """How much less HH and NHH demand pays than under today's rule, on the bases that the tariffs were set on."""
    if "demand_rule" not in modified and not ("demand_zones" in modified and demand_source.is_publication):
        return None
    elements = chosen_elements(demand_element_sources, "demand_zone")
    return demand_rules.cost_of_modification_gbp(unrounded_demand_tariffs, elements)


@step(sets_tariffs=True)
def residual_tariffs(
    residual_source: Source | None,
    residual_gbp: float | None,
    residual_bands: OptionalRows,
    published_residual_tariffs: OptionalRows,
    residual_gaps: OptionalRows,
    modification_cost_gbp: float | None,
    demand_inputs: DemandInputs,
    demand_tariffs: OptionalRows,
    measured_bases: OptionalRows,
    modified: Set[str],
    left_out: LeftOut,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if year < TODAYS_RULES_FROM:
        return None, [NONE_YET(f"There is no banded residual in {year}: it began in {TODAYS_RULES_FROM}.")]
    if residual_gbp is not None and residual_bands.height:
        tariffs = rules.with_gaps(rules.residual_tariffs(residual_bands, residual_gbp, year), residual_gaps)
        rates = tariffs.select("band", tariff=pl.col("gbp_per_site_day") + pl.col("p_per_kwh"))
        final = published_residual_tariffs.clear() if modified else ingested(published_residual_tariffs)
        return tariffs, [
            origin_of("residual_tariffs", Origin(WORKED_OUT)),
            *resting_on("residual_bands", residual_bands, "revenue"),
            *unlike_final("Residual tariffs", rates, final, "band", "tariff"),
        ]
    needs = left_out["residual_gbp"].needs if "residual_gbp" in left_out else ()
    lacking = MissingInputError(*needs, *([] if residual_bands.height else [f"residual_bands for {year}"]))
    cost_unknown = "demand_rule" in modified and (demand_tariffs.is_empty() or measured_bases.height)
    if residual_source is None or not residual_source.is_publication or cost_unknown:
        raise lacking
    tariffs = published_rates.residual_tariffs(published_residual_tariffs)
    why = f"the residual tariffs of {year} are taken as published"
    if residual_source is Source.FINAL_PUBLICATION:
        why += ". Only a whole set of the year's own inputs comes before a Final"
    elif lacking.needs:
        why += f". To work them out, supply {lacking.needed}"
    unused = {
        TOTAL: demand_inputs.total_revenue,
        "local_revenue_gbp": demand_inputs.local_revenue,
        "residual_bands": set() if modification_cost_gbp else demand_inputs.bands,
    }
    findings = [
        origin_of("residual_tariffs", Origin(PUBLISHED)),
        *(AS_PUBLISHED(f"Residual tariffs are as {basis}.") for basis in tariffs["basis"].unique().sort()),
        *resting_on(
            "published_residual_tariffs",
            tariffs.with_columns(BAND_NUMBER),
            "residual",
            called="Residual tariffs",
            said_in="basis",
            zone="band_number",
        ),
        *outranked(unused, why),
    ]
    if not modification_cost_gbp:
        return tariffs, findings
    bands = residual_bands if residual_bands.height else nearest_built_in(INPUTS["residual_bands"], year)
    share = rules.share_of_residual(modification_cost_gbp, tariffs, bands, year)
    sites = bands["from_year"].fill_null(str(year))[0]
    effect = "cost" if modification_cost_gbp > 0 else "raise"
    said = (
        f"Published residual tariffs are moved by {share:+.2%}, for the £{abs(modification_cost_gbp) / 1e6:,.1f}m that "
        f"the change to demand tariffs is estimated to {effect}. That is shared over {sites}'s numbers of sites."
    )
    findings += [MOVED(said), *(origin_of("residual_bands", origin, "residual") for origin in origins_of(bands))]
    return rules.raised_by(tariffs, share), findings
