"""Locational demand tariffs: worked out, as published, or as published but in the zones that a scenario changes."""

from collections.abc import Set

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.built_in import nearest_built_in, on_report_profiles
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import MissingInputError, listing
from tnuos.schemas.findings import LEFT_OUT, NOTE, Code, Findings
from tnuos.schemas.origin import FORECAST, Origin, Parameter, Parameters, origins_of
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import AGIC, ESTIMATED
from tnuos.steps.demand.sources import only_as_published
from tnuos.steps.locational import Sources, from_the_model
from tnuos.transforms.demand import published_rates
from tnuos.transforms.demand import tariffs as rules
from tnuos.transforms.demand.published_rates import EXPORT_RATE
from tnuos.transforms.demand.tariffs import DemandRule
from tnuos.transforms.editions import origin_of, outranked, resting_on, resting_on_parameters
from tnuos.transforms.locational import chosen_elements
from tnuos.transforms.publications import best_publication, ingested, unlike_final
from tnuos.transforms.selection import DemandInputs, Source

OLD_RULES = Code(
    "demand_before_2023",
    "demand",
    "Before 2023/24 the HH and NHH tariffs include the residual, and Non-Final Demand is not told apart.",
    kind=NOTE,
)
AS_PUBLISHED = Code("demand_tariffs_published", "demand", "Demand tariffs are as published, not worked out.", kind=NOTE)
RATE_UNKNOWN = Code("tariff_left_out", "demand", "A demand tariff lacks an input in some zones.", kind=LEFT_OUT)
CONVERTED = Code("cmp440_bases", "cmp440", "Says which bases turned negative tariffs into p/kWh.", kind=NOTE)
PROFILES = Code(
    "cmp440_profiles_borrowed",
    "cmp440",
    "CMP440's rates need national evening and annual energy that NESO does not publish. Its report's ratios stand in.",
    "Give hh_evening_mwh, hh_annual_mwh and nhh_annual_mwh in the table demand_bases.",
    ESTIMATED,
    ("profiles",),
)
RATIOS = Code(
    "demand_ratios_borrowed",
    "cmp440",
    "The year has no demand_bases, so the nearest built-in year's ratios of energy to Triad demand stand in.",
    "Ingest the year's demand_bases, or NESO's workbook for it.",
    ESTIMATED,
    ("energy",),
)
_ON_ELEMENTS = ("locational", "embedded_export", "revenue")


@step
def demand_rule() -> DemandRule:
    return rules.floored


@step(sets_tariffs=True)
def charging_bases(
    demand_source: Source,
    demand_zones: Rows,
    demand_element_sources: Sources | None,
    demand_bases: OptionalRows,
    measured_bases: OptionalRows,
    demand_rule: DemandRule,
    modified: Set[str],
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    """Each zone's locational elements and demand bases.

    Under published tariffs it has only the zones that a modification or a rule changes.
    """
    findings, sources = [], demand_element_sources or {}
    if not demand_source.is_publication:
        volumes = measured_bases if measured_bases.height else rules.sourced(demand_bases)
        bases = rules.charging_bases(demand_zones, volumes)
        if unpriced := listing(volumes.join(demand_zones, on="demand_zone", how="anti")["demand_zone"].sort()):
            findings.append(
                RATE_UNKNOWN(f"demand tariffs in zone {unpriced}: supply their demand_locational for {year}.")
            )
    elif sources and modified & {"demand_rule", "demand_zones"} and year >= TODAYS_RULES_FROM:
        volumes = demand_bases if demand_bases.height else nearest_built_in(INPUTS["demand_bases"], year)
        unmodified = rules.charging_bases(chosen_elements(sources, "demand_zone"), rules.sourced(volumes))
        bases = rules.zones_changed(rules.charging_bases(demand_zones, rules.sourced(volumes)), demand_rule, unmodified)
        if demand_bases.is_empty() and bases.height:
            findings += _of_borrowed_ratios(bases, year)
    else:
        return None, []
    findings += resting_on("demand_bases", demand_bases, "energy", "revenue")
    if "demand_rule" in modified:
        editions = bases["basis"].drop_nulls().unique().sort()
        findings += [CONVERTED(f"Negative tariffs are converted on these bases: {edition}.") for edition in editions]
        findings += [PROFILES()] if on_report_profiles(bases).height else []
    return bases, findings + _uses_of_elements(sources, bases)


def _of_borrowed_ratios(bases: Rows, year: ChargingYear) -> Findings:
    (origin,) = origins_of(bases)
    said = (
        f"{year} has no demand_bases. In the zones that change, its own elements are turned into p/kWh on "
        f"{origin.from_year}'s ratios of 4-7pm and annual energy to Triad demand."
    )
    return [RATIOS(said).in_zones(bases["demand_zone"]), origin_of("demand_bases", origin, "energy")]


def _uses_of_elements(sources: Sources, bases: Rows) -> Findings:
    if not sources:
        return []
    if next(iter(sources)).is_model:
        return from_the_model("demand_locational", sources, *_ON_ELEMENTS)
    used = chosen_elements(sources, "demand_zone").join(bases, on="demand_zone", how="semi")
    return resting_on("demand_locational", used, *_ON_ELEMENTS, zone="demand_zone")


@step
def agic(
    agic_gbp_per_kw: float | None, forecast_agic: Parameter | None, year_parameters: Parameters
) -> Parameter | None:
    """The Avoided GSP Infrastructure Credit: the year's own, or else the forecast."""
    return forecast_agic if agic_gbp_per_kw is None else year_parameters[AGIC]


def _uses_of_agic(agic: Parameter, *bears_on: str) -> Findings:
    """A forecast of it leaves the other tariffs, and the bills of those who do not export, as they are."""
    ground = "export_rate" if agic.origin.kind == FORECAST else "embedded_export"
    return resting_on_parameters({AGIC: agic}, [AGIC], ground, *bears_on)


@step(sets_tariffs=True)
def unrounded_demand_tariffs(
    charging_bases: Rows,
    demand_rule: DemandRule,
    agic: Parameter | None,
    published_embedded_export_tariffs: OptionalRows,
) -> tuple[Rows, Findings]:
    """Each zone's tariffs beside its bases. With no AGIC, a published embedded export tariff serves."""
    tariffs = rules.demand_tariffs(charging_bases, demand_rule, agic.value if agic else None)
    if agic:
        return tariffs, _uses_of_agic(agic, "revenue")
    export = best_publication(published_embedded_export_tariffs, "demand_zone").join(tariffs, "demand_zone", "semi")
    return tariffs.update(export.select("demand_zone", EXPORT_RATE), on="demand_zone"), [
        *(AS_PUBLISHED(f"Embedded export tariffs are as {basis}.") for basis in export["basis"].unique().sort()),
        *_uses_of_publication("published_embedded_export_tariffs", export, "embedded_export", "revenue"),
    ]


def _uses_of_publication(table: str, rows: Rows, *bears_on: str) -> Findings:
    return resting_on(table, rows, *bears_on, called="Demand tariffs", said_in="basis", zone="demand_zone")


@step
def demand_tariffs_as_published(
    demand_source: Source,
    published_hh_tariffs: OptionalRows,
    published_nhh_tariffs: OptionalRows,
    published_embedded_export_tariffs: OptionalRows,
    agic: Parameter | None,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if not demand_source.is_publication:
        return None, []
    hh, nhh = (best_publication(rows, "demand_zone") for rows in (published_hh_tariffs, published_nhh_tariffs))
    export = published_rates.export_tariffs(hh, published_embedded_export_tariffs, agic.value if agic else None)
    tariffs, of_hh = published_rates.demand_tariffs(hh, nhh, export), pl.col("hh_gbp_per_kw").is_not_null()
    findings = [
        *(AS_PUBLISHED(f"Demand tariffs are as {basis}.") for basis in tariffs["basis"].unique().sort()),
        *_uses_of_publication("published_hh_tariffs", hh, "locational"),
        *_uses_of_publication("published_nhh_tariffs", nhh, "locational"),
        *_uses_of_publication("published_hh_tariffs", export.filter(of_hh), "embedded_export"),
        *_uses_of_publication("published_embedded_export_tariffs", export.filter(~of_hh), "embedded_export"),
        *(_uses_of_agic(agic) if agic and export["from_agic"].any() else []),
    ]
    if year < TODAYS_RULES_FROM:
        findings.append(OLD_RULES(f"{OLD_RULES.means} So {year} is billed only as published."))
    return tariffs, findings


@step(sets_tariffs=True)
def demand_tariffs(
    demand_source: Source,
    demand_inputs: DemandInputs,
    demand_zones: OptionalRows,
    unrounded_demand_tariffs: OptionalRows,
    demand_tariffs_as_published: OptionalRows,
    published_hh_tariffs: OptionalRows,
    published_nhh_tariffs: OptionalRows,
    published_embedded_export_tariffs: OptionalRows,
    modified: Set[str],
    left_out: LeftOut,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    worked_out = rules.published_form(unrounded_demand_tariffs)
    if not demand_source.is_publication:
        export, todays = (
            published_embedded_export_tariffs,
            worked_out.clear() if "demand_rule" in modified else worked_out,
        )
        return worked_out.with_columns(basis=pl.lit(demand_zones["basis"][0])), [
            origin_of("demand_tariffs", Origin(demand_inputs.kind_of_tariffs)),
            *_unknown_rates(worked_out, year, nhh_p_per_kwh="demand_bases"),
            *unlike_final("HH tariffs", todays, ingested(published_hh_tariffs), "demand_zone", "hh_gbp_per_kw"),
            *unlike_final("NHH tariffs", todays, ingested(published_nhh_tariffs), "demand_zone", "nhh_p_per_kwh"),
            *unlike_final("Embedded export tariffs", worked_out, export, "demand_zone", EXPORT_RATE),
        ]
    if "demand_rule" in modified and (year < TODAYS_RULES_FROM or demand_zones.is_empty()):
        raise only_as_published(year) if year < TODAYS_RULES_FROM else left_out["demand_zones"]
    tariffs = published_rates.with_changed_zones(
        demand_tariffs_as_published, worked_out, export_too="demand_zones" in modified
    )
    unused = (
        {} if worked_out.height else {"demand_locational": demand_inputs.elements, "demand_bases": demand_inputs.bases}
    )
    return rules.published_form(tariffs), [
        origin_of("demand_tariffs", Origin(demand_source.kind)),
        *_unknown_rates(tariffs, year, hh_gbp_per_kw="published_hh_tariffs", nhh_p_per_kwh="published_nhh_tariffs"),
        *outranked(unused, f"the demand tariffs of {year} are taken as published"),
    ]


def _unknown_rates(tariffs: Rows, year: ChargingYear, **needs: str) -> Findings:
    return [
        RATE_UNKNOWN(f"{rate} in zone {zones}: supply {need} for {year}.")
        for rate, need in {**needs, EXPORT_RATE: f"{AGIC} in parameters"}.items()
        if (zones := listing(tariffs.filter(pl.col(rate).is_null())["demand_zone"].sort(), most=14))
    ]


@step(sets_tariffs=True)
def shared_gsp_tariffs(
    demand_source: Source,
    charging_bases: Rows,
    shared_gsps: OptionalRows,
    demand_rule: DemandRule,
    agic: Parameter | None,
) -> tuple[Rows | None, Findings]:
    if demand_source.is_publication:
        return None, []
    tariffs = rules.demand_tariffs(
        rules.shared_gsp_bases(shared_gsps, charging_bases), demand_rule, agic.value if agic else None
    )
    return rules.published_form(tariffs), resting_on("shared_gsps", shared_gsps)


@step
def demand_revenue(
    demand_source: Source, unrounded_demand_tariffs: Rows, demand_bases: OptionalRows, year: ChargingYear
) -> dict[str, float | None]:
    """Demand's components of revenue.

    Unrounded; None for a component that is not known. Published tariffs have no bases to bill.
    """
    if demand_source.is_publication:
        raise MissingInputError(f"demand_bases for {year}")
    if demand_bases.join(unrounded_demand_tariffs, on="demand_zone", how="anti").height:
        raise MissingInputError(f"demand_locational for {year}")
    return rules.demand_revenue(unrounded_demand_tariffs)
