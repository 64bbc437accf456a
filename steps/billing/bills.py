"""Each payer's bill and its status."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import (
    DEMAND_ELEMENTS,
    GENERATION_ELEMENTS,
    INCOMPLETE,
    Code,
    Findings,
)
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.transforms.billing import bills as rules
from tnuos.transforms.demand.sites import connected

UNKNOWN = Code(
    "charge_unknown",
    "bills",
    "An element of the bill could not be worked out, because a result that it needs was left out.",
    "Ingest what the message names.",
    INCOMPLETE,
    (*GENERATION_ELEMENTS, *DEMAND_ELEMENTS),
)
NO_DEMAND = Code(
    "no_demand_data",
    "demand",
    "The party has sites but no half-hourly demand in the year, so its locational charge is not known.",
    "Ingest its gsp_demand or meter export for the year.",
    INCOMPLETE,
    ("locational",),
)


@step
def generation_lines(
    liable_stations: Rows, stations_in_year: Rows, station_charges: Rows | None, local_tariffs: Rows | None
) -> Rows:
    return rules.generation_lines(liable_stations, station_charges, local_tariffs, stations_in_year)


@step
def demand_lines(
    whole_year_volumes: Rows,
    station_imports: AnyRows,
    demand_charge_lines: AnyRows,
    paid_for_export: Rows | None,
    flagged_sites: Rows,
    residual_sites: AnyRows,
    residual_payers: Rows,
    residual_charges: AnyRows,
    residual_tariffs: AnyRows,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    metered = pl.concat([whole_year_volumes.select("party_id"), station_imports.select(party_id="station_id")]).unique()
    listed = pl.concat([connected(flagged_sites, year).select("party_id"), residual_sites.select("party_id")])
    parties = pl.concat([metered, listed]).unique()
    lines = [
        rules.locational_lines(
            parties, demand_charge_lines, parties.clear() if paid_for_export is None else paid_for_export
        )
    ]
    if year >= TODAYS_RULES_FROM:
        lines.append(rules.residual_lines(residual_payers, residual_charges, residual_tariffs))
    return pl.concat(lines), NO_DEMAND.each(parties.join(metered, on="party_id", how="anti")["party_id"])


class Bills(NamedTuple):
    bills: Rows
    bill_lines: Rows


@step
def bills(
    generation_lines: Rows | None,
    demand_lines: Rows,
    wider_tariffs: Rows | MissingInputError,
    demand_tariffs: Rows | MissingInputError,
    residual_tariffs: Rows | MissingInputError,
    all_findings: Findings,
) -> tuple[Bills, Findings]:
    """A line with no amount is never left without a finding that says why."""
    lines = pl.concat([demand_lines, *([] if generation_lines is None else [generation_lines])])
    marked = rules.with_statuses(lines, all_findings)
    tariffs = {
        "wider": wider_tariffs,
        "short_term": wider_tariffs,
        "locational": demand_tariffs,
        "residual": residual_tariffs,
    }
    findings = []
    unexplained = marked.filter(pl.col("amount").is_null(), pl.col("status") != INCOMPLETE).sort("element", "payer_id")
    for payer, element in unexplained.select("payer_id", "element").iter_rows():
        lacking = tariffs.get(element)
        remedy = f": supply {lacking.needed}" if isinstance(lacking, MissingInputError) else ""
        findings.append(UNKNOWN(f"The {element.replace('_', ' ')} charge is not known{remedy}.", payer, (element,)))
    if findings:
        marked = rules.with_statuses(lines, all_findings + findings)
    return Bills(rules.bills(marked), marked), findings
