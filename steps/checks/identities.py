"""`run_checks`: the identities that every run must meet."""

from dataclasses import astuple, replace

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import BETWEEN_STEPS
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.origin import Parameters
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS, LIMIT_PARAMETERS
from tnuos.transforms import identities as rules
from tnuos.transforms.identities import Check, Raised
from tnuos.transforms.selection import Source

FAILED = Code(
    "check_failed",
    "checks",
    "An identity that the run's results must meet does not hold.",
    "Do not rely on these figures until you know why. The table run_checks has both sides.",
    leads=True,
)
NOT_MADE = Code("check_not_made", "checks", "A check lacks a figure, which the message names.", kind=NOTE)
_FIXED = "A check cannot be changed."
_SLACK_GBP = 1.0  # For each station's or component's rounding to the penny.


def _unknown(expected: float | None, why: str) -> Check:
    return Check(expected, None, None, why)


def _revenue_recovered(total: float, revenue: Rows, wider: Raised | None, demand: Raised, residual: Raised) -> Check:
    """The check that tariffs times their bases give total revenue.

    Local revenue is a total with no base of its own. So is the wider one, in a year with no generation base.
    """
    components = dict(revenue.rows())
    wider = wider or Raised(components["generation_wider"] + components["generation_adjustment"])
    raised = wider + Raised(components["generation_local"]) + demand + residual
    over = raised.gbp - total
    apart = f"£{abs(over):,.0f} {'more' if over > 0 else 'less'}"
    why = f"the tariffs recover £{raised.gbp:,.0f}, which is {apart} than the £{total:,.0f} allowed"
    return Check(total, raised.gbp, abs(over) <= raised.rounding_gbp + _SLACK_GBP, why)


def _generation_limit(parameters: Parameters, adjustment: Rows, wider: Raised | None, year: ChargingYear) -> Check:
    if lacking := [name for name in LIMIT_PARAMETERS if name not in parameters]:
        return _unknown(None, f"parameters has no {listing(lacking)} for {year}")
    borrowed = [name for name in ADJUSTMENT_PARAMETERS if name in parameters and parameters[name].origin.from_year]
    if borrowed and not adjustment["cap_gbp"].count():
        return _unknown(None, f"the adjustment tariff was not set on another year's {listing(borrowed)}")
    limit, margin, output, exchange = (parameters[name].value for name in LIMIT_PARAMETERS)
    cap = output * limit / exchange * (1 - margin)
    if wider is None:
        return _unknown(cap, "the adjustment tariff, wider revenue or the generation base is not known")
    pre_existing = adjustment["pre_existing_revenue_gbp"][0]
    if pre_existing is None:
        pre_existing = parameters["pre_existing_revenue_gbp"].value if "pre_existing_revenue_gbp" in parameters else 0.0
    paid, slack = wider.gbp + pre_existing, wider.rounding_gbp + _SLACK_GBP
    why = f"generation pays £{paid:,.0f} under the limit, which allows £0 to £{cap:,.0f}"
    return Check(cap, paid, -slack <= paid <= cap + slack, why)


def _bills_add_up(bills: Rows, lines: Rows, *charges: Rows) -> Check:
    payers = rules.unbalanced_payers(bills, lines, pl.concat(charges))
    why = f"the bills of {listing(payers)} are not the sum of their lines and charges"
    return Check(float(lines["known_gbp"].sum()), float(bills["known_gbp"].sum()), not payers, why)


def _amounts(rows: Rows, payer: str, charge: str, gbp: pl.Expr) -> Rows:
    return rows.select(payer_id=pl.col(payer), charge=pl.lit(charge), gbp=gbp)


def _given_bases(bases: Rows) -> Check:
    lacking = bases.filter(pl.col("hh_triad_mw").is_null())["demand_zone"]
    if len(lacking) == bases.height:
        return _unknown(None, "no tariff was set on demand bases")
    return Check(
        bases.height,
        bases.height - len(lacking),
        lacking.is_empty(),
        f"demand_bases has no zone {listing(lacking, most=14)}",
    )


def _rows(checks: dict[str, Check]) -> Rows:
    rows = [(name, *astuple(check)) for name, check in checks.items()]
    return pl.DataFrame(rows, schema=BETWEEN_STEPS["checks_of_tariffs"].dtypes, orient="row")


@step(sets_tariffs=True, workings={"checks_of_tariffs": _FIXED})
def checks_of_tariffs(
    revenue: OptionalRows,
    adjustment: OptionalRows,
    demand_source: Source | None,
    demand_tariffs: OptionalRows,
    charging_bases: OptionalRows,
    measured_bases_check: Check | None,
    residual_tariffs: OptionalRows,
    residual_bands: OptionalRows,
    year_parameters: Parameters,
    left_out: LeftOut,
    year: ChargingYear,
) -> Rows:
    """The identities that the tariffs must meet.

    A check with no `why` is of something that the year does not have, so nothing is said of it.
    """
    wider = rules.by_wider_tariffs(adjustment) if adjustment["generation_base_mw"].count() else None
    total = year_parameters["total_revenue_gbp"].value if "total_revenue_gbp" in year_parameters else None
    if total is not None and revenue.height and residual_tariffs.height:
        demand = rules.by_demand_tariffs(demand_tariffs, charging_bases)
        residual = rules.by_residual_tariffs(residual_tariffs, residual_bands, year.days)
        recovered = _revenue_recovered(total, revenue, wider, demand, residual)
    elif "residual_tariffs" in left_out:
        recovered = _unknown(total, f"the residual is not known without {left_out['residual_tariffs'].needed}")
    else:
        recovered = _unknown(None, "the tariffs are as published, without the revenue and bases that they were set on")
    limit = _generation_limit(year_parameters, adjustment, wider, year)
    worked_out = demand_source is not None and not demand_source.is_publication
    return _rows(
        {
            "bases_complete": (measured_bases_check or _given_bases(charging_bases))
            if worked_out
            else _unknown(None, ""),
            "revenue_recovered": recovered,
            "generation_limit": limit if adjustment.height else replace(limit, why=""),
        }
    )


@step(workings={"run_checks": _FIXED})
def run_checks(
    checks_of_tariffs: Rows,
    bills: OptionalRows,
    bill_lines: OptionalRows,
    generation_charges: OptionalRows,
    demand_charge_lines: OptionalRows,
    residual_charges: OptionalRows,
) -> tuple[Rows, Findings]:
    of_stations = pl.sum_horizontal("wider_gbp", "local_gbp", "short_term_gbp")
    added_up = _bills_add_up(
        bills,
        bill_lines,
        _amounts(generation_charges, "station_id", "generation", of_stations),
        _amounts(demand_charge_lines, "party_id", "demand", pl.col("gbp")),
        _amounts(residual_charges, "party_id", "demand", pl.col("residual_gbp")),
    )
    checks = pl.concat([checks_of_tariffs, _rows({"bills_add_up": added_up})])
    findings = [
        NOT_MADE(f"{name}: {why}.") if holds is None else FAILED(f"The check {name} fails: {why}.")
        for name, holds, why in checks["name", "holds", "why"].iter_rows()
        if why and not holds
    ]
    return checks.with_columns(pl.col("expected", "found").round(2)), findings
