"""Locational demand tariffs."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.built_in import PROFILE_NOTE
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.errors import MissingInputError, listing
from tnuos.schemas.findings import ESTIMATED, LEFT_OUT, NOTE, Code, Findings
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.steps.editions import not_final, unlike_final
from tnuos.transforms.demand import published_rates
from tnuos.transforms.demand import tariffs as rules
from tnuos.transforms.demand.tariffs import DemandRule
from tnuos.transforms.locational import GIVEN
from tnuos.transforms.publications import beats_lent

OLD_RULES = Code(
    "demand_before_2023",
    "demand",
    "Before 2023/24 the HH and NHH tariffs include the residual, and Non-Final Demand is not told apart.",
    kind=NOTE,
)
PUBLISHED = Code("demand_tariffs_published", "demand", "Demand tariffs are as published, not worked out.", kind=NOTE)
RATE_UNKNOWN = Code("tariff_left_out", "demand", "A demand tariff lacks an input in some zones.", kind=LEFT_OUT)
CONVERTED = Code("cmp440_bases", "cmp440", "Says which bases turned negative tariffs into p/kWh.", kind=NOTE)
BORROWED = Code(
    "cmp440_profiles_borrowed",
    "cmp440",
    "The bases have no HH evening or annual energy of their own, so the CMP440 report's ratios stand in.",
    "Give hh_evening_mwh, hh_annual_mwh and nhh_annual_mwh in demand_bases.",
    ESTIMATED,
    ("profiles",),
)


class Tariffs(NamedTuple):
    demand_tariffs: Rows
    charging_bases: Rows | None = None
    shared_gsp_tariffs: Rows | None = None
    demand_revenue: dict[str, float | None] | None = None  # Unrounded; None for a component that is not known.


@step
def demand_rule() -> DemandRule:
    return rules.floored


@step
def demand_tariffs(
    demand_zones: Rows | MissingInputError,
    demand_bases: AnyRows,
    measured_bases: Rows | None,
    shared_gsps: AnyRows,
    published_hh_tariffs: AnyRows,
    published_nhh_tariffs: AnyRows,
    published_embedded_export_tariffs: AnyRows,
    demand_rule: DemandRule,
    agic_gbp_per_kw: float | None,
    year: ChargingYear,
    locational: str,
) -> tuple[Tariffs, Findings]:
    zones = None if isinstance(demand_zones, MissingInputError) else demand_zones
    export = published_embedded_export_tariffs
    export_alone = export.height and (zones is None or year < TODAYS_RULES_FROM)
    has_published = bool(published_hh_tariffs.height or published_nhh_tariffs.height or export_alone)
    changed = demand_rule is not rules.floored
    own_first = beats_lent(published_hh_tariffs, demand_bases)
    own_bases = demand_bases.clear() if own_first else demand_bases
    if zones is not None and published_rates.gives_way(published_hh_tariffs, zones, year):
        has_published = False
    if published_rates.are_used(year, zones, own_bases, locational, changed=changed, available=has_published):
        return _as_published(published_hh_tariffs, published_nhh_tariffs, export, agic_gbp_per_kw, year)
    if isinstance(demand_zones, MissingInputError):
        raise demand_zones

    given = rules.sourced(demand_bases) if measured_bases is None else measured_bases
    bases = rules.charging_bases(demand_zones, given)
    tariffs = published_rates.with_export_tariffs(rules.demand_tariffs(bases, demand_rule, agic_gbp_per_kw), export)
    shared = rules.demand_tariffs(rules.shared_gsp_bases(shared_gsps, bases), demand_rule, agic_gbp_per_kw)
    findings = _unknown_rates(tariffs, year, nhh_p_per_kwh="demand_bases")
    filled = tariffs["export_basis"].drop_nulls().unique().sort()
    findings += [PUBLISHED(f"Embedded export tariffs are as {basis}.") for basis in filled]
    findings += not_final("Embedded export tariffs", tariffs, "embedded_export", "revenue", column="export_basis")
    findings += unlike_final("Embedded export tariffs", tariffs, export, "demand_zone", published_rates.EXPORT_RATE)
    if unpriced := listing(given.join(demand_zones, on="demand_zone", how="anti")["demand_zone"].sort()):
        findings.append(RATE_UNKNOWN(f"demand tariffs in zone {unpriced}: supply their demand_locational for {year}."))
    if changed:
        sources = bases["basis"].drop_nulls().unique().sort()
        findings += [CONVERTED(f"Negative tariffs are converted on these bases: {source}.") for source in sources]
        if sources.str.contains(PROFILE_NOTE, literal=True).any():
            findings.append(BORROWED())
    if demand_zones["basis"][0] == GIVEN:
        findings += not_final("demand_locational", demand_zones, "locational", "embedded_export", "revenue")
    findings += not_final("demand_bases", demand_bases, "energy", "revenue")
    return Tariffs(
        rules.published_form(tariffs).with_columns(basis=pl.lit(demand_zones["basis"][0])),
        bases,
        rules.published_form(shared),
        None if unpriced else rules.demand_revenue(tariffs),
    ), findings


def _as_published(
    hh: Rows, nhh: Rows, export: Rows, agic_gbp_per_kw: float | None, year: ChargingYear
) -> tuple[Tariffs, Findings]:
    tariffs = published_rates.demand_tariffs(hh, nhh, agic_gbp_per_kw, export)
    findings = [PUBLISHED(f"Demand tariffs are as {basis}.") for basis in tariffs["basis"].unique().sort()]
    findings += not_final("Demand tariffs", tariffs, "locational", "embedded_export", column="basis")
    if year < TODAYS_RULES_FROM:
        included = "HH and NHH tariffs include the residual, and Non-Final Demand is not told apart"
        findings.append(OLD_RULES(f"{included}: {published_rates.only_as_published(year)}."))
    findings += _unknown_rates(
        tariffs, year, hh_gbp_per_kw="published_hh_tariffs", nhh_p_per_kwh="published_nhh_tariffs"
    )
    return Tariffs(rules.published_form(tariffs)), findings


def _unknown_rates(tariffs: Rows, year: ChargingYear, **needs: str) -> Findings:
    return [
        RATE_UNKNOWN(f"{rate} in zone {zones}: supply {need} for {year}.")
        for rate, need in {**needs, "embedded_export_gbp_per_kw": "agic_gbp_per_kw in parameters"}.items()
        if (zones := listing(tariffs.filter(pl.col(rate).is_null())["demand_zone"].sort(), most=14))
    ]
