"""Each payer's bill and its status."""

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.findings import DEMAND_ELEMENTS, GENERATION_ELEMENTS, Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.transforms.billing import bills as rules
from tnuos.transforms.demand.meters import site_zones
from tnuos.transforms.selection import Source

UNKNOWN = Code(
    "charge_unknown",
    "bills",
    "An element of the bill could not be worked out, because a result that it needs was left out.",
    "Ingest what the message names.",
    INCOMPLETE,
    (*GENERATION_ELEMENTS, *DEMAND_ELEMENTS),
    repeats_left_out=True,
)
NO_DEMAND = Code(
    "no_demand_data",
    "demand",
    "The party has sites but no half-hourly demand in the year, so its locational charge is not known.",
    "Ingest its gsp_demand or meter export for the year, or give it a row of demand_forecasts.",
    INCOMPLETE,
    ("locational",),
)
_TARIFFS = {
    "wider": "wider_tariffs",
    "short_term": "wider_tariffs",
    "locational": "demand_tariffs",
    "residual": "residual_tariffs",
}


@step
def generation_lines(
    liable_stations: Rows, stations_in_year: Rows, station_charges: OptionalRows, local_tariffs: OptionalRows
) -> Rows:
    return rules.generation_lines(liable_stations, station_charges, local_tariffs, stations_in_year)


@step
def demand_lines(
    whole_year_volumes: Rows,
    forecast_volumes: OptionalRows,
    station_imports: OptionalRows,
    demand_tariffs: OptionalRows,
    demand_charge_lines: OptionalRows,
    paid_for_export: OptionalRows,
    flagged_sites: Rows,
    meters: OptionalRows,
    site_counts: Rows,
    residual_payers: Rows,
    residual_charges: OptionalRows,
    residual_source: Source | None,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    """The elements of each party's bill. A party with no volumes in a zone whose tariffs are 0 lacks nothing."""
    where = ("party_id", "demand_zone")
    imports = station_imports.select(party_id="station_id", demand_zone="demand_zone")
    metered = pl.concat([whole_year_volumes[where], forecast_volumes[where], imports]).unique()
    of_suppliers = site_counts.filter(
        pl.sum_horizontal("site_days", "unmetered_mwh") > 0, pl.col("demand_zone").is_not_null()
    )
    sites = site_zones(flagged_sites, meters, year)
    listed = pl.concat([sites, site_counts[where].join(sites, "party_id", "anti"), of_suppliers[where]]).unique()
    parties = pl.concat([metered, listed]).select("party_id").unique()
    free = pl.col("demand_zone").is_in(rules.zones_that_pay_nothing(demand_tariffs).implode()).fill_null(False)
    unread = listed.join(metered, "party_id", "anti").group_by("party_id").agg(free=free.all(), zones="demand_zone")
    zones_unread = of_suppliers.join(metered, "party_id", "semi").join(metered, where, "anti").filter(~free)
    lines = [rules.locational_lines(parties, demand_charge_lines, paid_for_export, unread.filter("free"))]
    if year >= TODAYS_RULES_FROM:
        from_revenue = residual_source is not None and not residual_source.is_publication
        lines.append(rules.residual_lines(residual_payers, residual_charges, from_revenue=from_revenue))
    said = pl.format("It has sites in zone {}, and no readings or forecast there.", "demand_zone")
    return pl.concat(lines), [
        *NO_DEMAND.each(unread.filter(~pl.col("free"))["party_id"]),
        *NO_DEMAND.by_payer(zones_unread, "party_id", said),
    ]


@step
def bill_lines(
    generation_lines: OptionalRows, demand_lines: Rows, line_marks: Rows, left_out: LeftOut
) -> tuple[Rows, Findings]:
    """The elements of every bill, each with its status.

    A line with no amount is never left without a finding that says why.
    """
    lines = pl.concat([demand_lines, generation_lines])
    marked, findings = rules.with_statuses(lines, line_marks), []
    unexplained = marked.filter(pl.col("amount").is_null(), pl.col("status") != INCOMPLETE).sort("element", "payer_id")
    for payer, element in unexplained.select("payer_id", "element").iter_rows():
        lacking = left_out.get(_TARIFFS.get(element, ""))
        remedy = f": supply {lacking.needed}" if lacking else ""
        findings.append(UNKNOWN(f"The {element.replace('_', ' ')} charge is not known{remedy}.", payer, (element,)))
    if findings:
        marked = rules.with_statuses(lines, pl.concat([line_marks, rules.borne(lines, findings)], how="diagonal"))
    return marked, findings


@step
def bills(bill_lines: Rows) -> Rows:
    return rules.bills(bill_lines)
