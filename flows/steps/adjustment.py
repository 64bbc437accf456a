"""Setting the adjustment tariff together with the wider charges that it is part of."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from tnuos.flows.workspace import Workspace
from tnuos.schemas.errors import MissingInputError
from tnuos.transforms import adjustment as rules
from tnuos.transforms import wider
from tnuos.transforms.adjustment import Settled, Totals
from tnuos.transforms.modifications import wider_rule
from tnuos.transforms.units import KW_PER_MW

_TOTALS = ("wider_revenue_gbp", "generation_base_mw")


def set_adjustment(
    work: Workspace, fleet: wider.Fleet, local_gbp: float, pea_gbp: float | None, *, all_charged: bool, modelled: bool
) -> Settled:
    """Save `adjustment`, and add generation's components to the run's revenue.

    Totals that are not published are summed from the stations, provided that `all_charged`.
    """
    published = {name: value for name in _TOTALS if (value := work.optional_parameter(name)) is not None}
    summed = [name for name in _TOTALS if name not in published]
    known = all_charged or not summed
    given = work.optional_parameter("adjustment_gbp_per_kw")
    cap = pre_existing = None
    if given is None:
        if not known:
            raise MissingInputError(
                f"adjustment_gbp_per_kw, or {' and '.join(summed)}, in parameters for {work.year}; "
                "or every station's registers and ALF, to sum them from"
            )
        cap, pre_existing = _cap(work), _pre_existing(work, pea_gbp)

    def tariff_for(totals: Totals) -> float:
        if cap is None or pre_existing is None:
            return given or 0.0
        revenue = rules.adjustment_revenue_gbp(cap, totals.wider_revenue_gbp, pre_existing)
        return revenue / (totals.generation_base_mw * KW_PER_MW) if totals.generation_base_mw else 0.0

    settled, reference = _settle(work, fleet, tariff_for, published, modelled=modelled)
    national = settled.national
    local = work.optional_parameter("local_revenue_gbp")
    if local is None and all_charged:
        local, summed = local_gbp, [*summed, "local_revenue_gbp"]
    if summed and all_charged:
        work.warn(
            "adjustment",
            f"{', '.join(summed)}: not in parameters, so summed from the store's {fleet.stations.height:,} paying "
            "stations. That is right only if they are all of Great Britain's.",
        )
    revenue = tariff_for(national) * national.generation_base_mw * KW_PER_MW
    if cap is not None and revenue > 0:
        work.assume("adjustment", "Where limited revenue would be negative, the adjustment lifts it to zero.")
    work.revenue |= {
        "generation_wider": national.wider_revenue_gbp if known else None,
        "generation_local": local,
        "generation_adjustment": revenue if known else None,
    }
    basis = (
        "given"
        if given is not None
        else "published totals"
        if len(published) == len(_TOTALS)
        else "summed from stations"
    )
    working = {
        "basis": basis,
        "cap_gbp": cap,
        "wider_change_gbp": settled.own.wider_revenue_gbp - reference.wider_revenue_gbp,
        "pre_existing_revenue_gbp": pre_existing,
        "local_revenue_gbp": local,
        "adjustment_gbp_per_kw": settled.tariff_gbp_per_kw,
    }
    totals = {**vars(national), "adjustment_revenue_gbp": revenue} if known else {}
    work.save("adjustment", pl.DataFrame([working | totals]))
    return settled


def _settle(
    work: Workspace,
    fleet: wider.Fleet,
    tariff_for: Callable[[Totals], float],
    published: dict[str, float],
    *,
    modelled: bool,
) -> tuple[Settled, Totals]:
    """The scenario's charges, and the stations' totals under the rule and tariffs that published totals assume."""
    as_published = fleet
    if modelled and not (tariffs := work.input("generation_locational")).is_empty():
        elements = tariffs.select("generation_zone", *wider.ELEMENTS)
        as_published = replace(fleet, stations=fleet.stations.update(elements, on="generation_zone"))
    settled = baseline = rules.settle(wider.whole_station(as_published), tariff_for, published)
    rule = wider_rule(work.scenario)
    if rule is not wider.whole_station or as_published is not fleet:
        settled = rules.settle(rule(fleet), tariff_for, published, baseline.own)
    if not settled.converged:
        work.warn(
            "adjustment",
            "The adjustment tariff does not settle: a station's charge changes sign each time it is reworked. "
            "The last value is used, so generation revenue misses the limit by that station's change.",
        )
    return settled, baseline.own


def _cap(work: Workspace) -> float:
    if work.optional_parameter("error_margin") is None and (variances := work.input("forecast_variances")).height:
        work.used_parameters["error_margin"] = (rules.error_margin(variances), "worked out from forecast_variances")
    if lacking := [
        name
        for name in rules.CAP_PARAMETERS
        if work.optional_parameter(name) is None and name not in work.used_parameters
    ]:
        raise MissingInputError(f"{', '.join(lacking)} (or adjustment_gbp_per_kw) in parameters for {work.year}")
    return rules.cap_gbp(**{name: work.used_parameters[name][0] for name in rules.CAP_PARAMETERS})


def _pre_existing(work: Workspace, pea_gbp: float | None) -> float:
    if (published := work.optional_parameter("pre_existing_revenue_gbp")) is not None:
        return published
    if pea_gbp is None:
        work.warn("adjustment", "With no pre_existing_revenue_gbp in parameters and no network, it is taken as 0.")
    else:
        work.note("adjustment", "Pre-existing local revenue is the sum of the stations' PEA charges.")
    return pea_gbp or 0.0
