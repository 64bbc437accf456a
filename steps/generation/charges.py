"""Wider tariffs, each station's charge, and the workings behind it."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.origin import SCENARIO, Origin
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE, PROVISIONAL
from tnuos.steps.locational import Sources
from tnuos.transforms.editions import origin_of
from tnuos.transforms.generation import charges as rules
from tnuos.transforms.generation import short_term, wider
from tnuos.transforms.generation.adjustment import Adjusted
from tnuos.transforms.generation.fleet import Fleet, zone_elements

OLD_YEAR = Code(
    "generation_before_2023",
    "generation",
    f"Generation is charged under today's rules, which may not be those of a year before {TODAYS_RULES_FROM}.",
    "None: the earlier rules are not built.",
    ESTIMATED,
    ("wider",),
)
AWAITING = Code(
    "winter_not_over",
    "generation",
    "A negative tariff is paid on the station's three winter peaks. Its TEC stands in until the winter is metered.",
    "Ingest the metering of November to February.",
    PROVISIONAL,
    ("wider", "local"),
)
WINTER_GAP = Code(
    "winter_metering_gap",
    "generation",
    "A negative tariff is paid on winter peaks, but some of the winter's metering is missing. With under three peaks, "
    "TEC stands in.",
    "Ingest the missing metering, or give the units' dates in units.",
    ESTIMATED,
    ("wider", "local"),
)
SHORT_TERM = Code(
    "short_term_estimated",
    "generation",
    "The charge for STTEC or LDTEC follows a formula that is unverified against the legal text.",
    "Check short_term_charges against NESO's invoice.",
    ESTIMATED,
    ("short_term",),
)
LATE_LDTEC = Code(
    "ldtec_after_17_weeks",
    "generation",
    "LDTEC is held for more than 17 weeks of the year, and the later weeks' tariff is not built.",
    "Add those weeks from NESO's invoice.",
    INCOMPLETE,
    ("short_term",),
)
_ELEMENTS, _CHARGES = "Change generation_zones instead.", "Change station_charges instead."


@step(sets_tariffs=True, workings={"wider_tariffs": _ELEMENTS})
def wider_tariffs(
    generation_zones: Rows, wider_element_sources: Sources | None, adjusted: Adjusted, year: ChargingYear
) -> tuple[Rows, Findings]:
    tariffs = zone_elements(generation_zones).with_columns(
        generation_zones["basis"], adjustment_gbp_per_kw=adjusted.settled.tariff_gbp_per_kw
    )
    kind = next(iter(wider_element_sources)).kind if wider_element_sources else SCENARIO
    return tariffs, [origin_of("wider_tariffs", Origin(kind)), *([OLD_YEAR()] if year < TODAYS_RULES_FROM else [])]


@step(workings={"example_tariffs": _ELEMENTS})
def example_tariffs(wider_tariffs: Rows) -> Rows:
    return wider.example_tariffs(wider_tariffs, wider_tariffs["adjustment_gbp_per_kw"][0])


@step
def short_term_charges(
    fleet: Fleet | None, wider_tariffs: OptionalRows, tec: OptionalRows, year: ChargingYear
) -> tuple[Rows | None, Findings]:
    if fleet is None or (tec["product"] == "tec").all():
        return None, []
    charges = short_term.short_term_charges(tec, fleet.stations, wider_tariffs, year)
    late = charges.filter(pl.col("unpriced_days") > 0)
    return charges, SHORT_TERM.each(charges["station_id"]) + LATE_LDTEC.each(late["station_id"])


@step
def station_charges(
    wider_tariffs: Rows,
    adjusted: Adjusted,
    local_tariffs: Rows,
    short_term_charges: OptionalRows,
    stations_in_year: Rows,
    alfs: OptionalRows,
) -> tuple[Rows, Findings]:
    """`generation_charges`, before it has its bills' statuses."""
    by_wider = adjusted.settled.charges.stations
    charges = rules.generation_charges(local_tariffs, by_wider, short_term_charges, stations_in_year, alfs)
    findings = assumed("generation", "The sign is tested on the wider tariff and on the local tariff separately.")
    negative = {"wider": pl.col("wider_negative"), "local": pl.col("local_gbp_per_kw") < 0}
    for element, is_negative in negative.items():
        paid = charges.filter(is_negative, pl.col("exemption").is_null(), pl.col("tec_mw") > 0)
        findings += [AWAITING(None, name, (element,)) for name in paid.filter(~pl.col("winter_over"))["station_id"]]
        gaps = paid.filter("winter_over", pl.col("winter_gap_periods") > 0)
        findings += [
            WINTER_GAP(f"Its units lack {periods:,} readings from November to February.", name, (element,))
            for name, periods in gaps.select("station_id", "winter_gap_periods").iter_rows()
        ]
        if paid["winter_over"].any():
            findings += assumed(
                "generation", "A winter period with no TEC, or before or after a unit's dates, counts as 0."
            )
    return charges, findings


@step(workings={"generation_charges": _CHARGES})
def generation_charges(station_charges: Rows, bills: OptionalRows) -> Rows:
    statuses = bills.filter(charge="generation").select("status", station_id="payer_id")
    return station_charges.join(statuses, on="station_id").with_columns(winter_peak_mw="peak_mw")


def _working(adjusted: Adjusted | None, name: str) -> Rows:
    """The rows that the scenario's rule adds to a result."""
    rows = adjusted.settled.charges.workings.get(name) if adjusted else None
    return RESULTS[name].empty() if rows is None else RESULTS[name].complete(rows)


@step(workings={"unit_charges": _CHARGES})
def unit_charges(adjusted: Adjusted | None) -> Rows:
    return _working(adjusted, "unit_charges")


@step(workings={"alf_years": "Change alfs instead."})
def alf_years(station_alf_years: Rows, adjusted: Adjusted | None) -> Rows:
    return pl.concat([RESULTS["alf_years"].complete(station_alf_years), _working(adjusted, "alf_years")])


@step(workings={"winter_peaks": _CHARGES})
def winter_peaks(station_charges: OptionalRows, fleet: Fleet | None, adjusted: Adjusted | None) -> Rows:
    by_rule = _working(adjusted, "winter_peaks")
    if station_charges.is_empty() or fleet is None:
        return by_rule
    own = fleet.winter.peaks(fleet.only(rules.paid_on_own_peaks(station_charges)).stations, "calendar")
    return pl.concat(
        [by_rule, RESULTS["winter_peaks"].complete(own.join(by_rule, ["station_id", "spacing"], how="anti"))]
    )
