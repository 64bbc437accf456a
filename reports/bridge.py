"""Why a payer's bill differs between two runs.

Tariffs are changed first, on the old quantities. Capacity, ALF, volume, days and band then change at the new tariffs.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from tnuos.reports.working import Row, Working
from tnuos.schemas.findings import DEMAND_ELEMENTS, GENERATION_ELEMENTS
from tnuos.schemas.vocabulary import CARBON, INTERMITTENT, UNMETERED

Causes = Iterator[tuple[str, float]]
_ELEMENTS = {
    "peak_gbp_per_kw": "peak tariff",
    "shared_gbp_per_kw": "shared tariff",
    "not_shared_gbp_per_kw": "not shared tariff",
    "adjustment_gbp_per_kw": "adjustment",
}
_GBP = {"£/kW": 1_000, "p/kWh": 10}  # At a rate of 1, on one MW or MWh.
_SERIES = ("demand_zone", "demand_class", "final_demand")


def bridge(before: Working, after: Working, payer: str) -> pl.DataFrame:
    """Rows of cause and gbp, the largest first. An element that either run does not know has an empty row."""
    totals: dict[str, float] = defaultdict(float)
    unknown = []
    for element in (*GENERATION_ELEMENTS, *DEMAND_ELEMENTS):
        was, now = (work.row("bill_lines", payer_id=payer, element=element).get("gbp", 0.0) for work in (before, after))
        if was is None or now is None:
            unknown.append((f"{element.replace('_', ' ')} charge, not known", None))
            continue
        causes: dict[str, float] = defaultdict(float)
        for cause, gbp in _causes(before, after, payer, element) if element != "short_term" else ():
            causes[cause] += gbp
        for cause, gbp in _to_the_penny(causes, now - was, element, after, payer).items():
            totals[cause] += gbp
    known = sorted(
        ((cause, round(gbp, 2)) for cause, gbp in totals.items() if round(gbp, 2)), key=lambda row: -abs(row[1])
    )
    return pl.DataFrame([*known, *unknown], {"cause": pl.String, "gbp": pl.Float64}, orient="row")


def _to_the_penny(causes: dict[str, float], change: float, element: str, work: Working, payer: str) -> dict[str, float]:
    """The causes, rounded so that they add up to the `change` in the bill.

    A difference as small as the rounding of tariffs and pennies goes to the largest cause. A larger one is shown as a
    cause of its own.
    """
    rounded = {cause: round(gbp, 2) for cause, gbp in causes.items() if gbp}
    rest = change - sum(rounded.values())
    rounding = 1 + 0.002 * work.row("generation_charges", station_id=payer).get("tec_mw", 0.0)
    other = "short-term capacity" if element == "short_term" else "a rule of your own"
    taker = max(rounded, key=lambda cause: abs(rounded[cause])) if rounded and abs(rest) <= rounding else other
    return rounded | {taker: rounded.get(taker, 0.0) + rest}


def _causes(before: Working, after: Working, payer: str, element: str) -> Causes:
    if element == "wider":
        return _wider(_exposure(before, payer), _exposure(after, payer), after)
    if element == "local":
        return _local(*(work.row("generation_charges", station_id=payer) for work in (before, after)))
    if element == "residual":
        return _residual(before, after, payer)
    return _locational(before, after, payer, exports=element == "embedded_export")


class _Exposure(NamedTuple):
    """What a station's wider charge is made of."""

    zone: int
    tariffs: list[float]  # Each of _ELEMENTS, in £/MW.
    paying_mw: list[float]  # The MW charged at each tariff. The last is the chargeable capacity.
    rule: object  # The CMP316 option and switches in force, or None if it is charged as a whole.
    mix: object  # Its tariff class, or its units' shares of its capacity.
    alfs: list[float]

    def gbp(self, paying_mw: list[float]) -> float:
        return sum(tariff * mw for tariff, mw in zip(self.tariffs, paying_mw, strict=True))


def _paying_mw(tariff_class: object, alf: float, mw: float) -> list[float]:
    return [mw * (tariff_class != INTERMITTENT), mw * alf, mw * (alf if tariff_class == CARBON else 1), mw]


def _tariffs(work: Working, zone: int) -> list[float]:
    row = work.row("wider_tariffs", generation_zone=zone)
    return [row[name] * _GBP["£/kW"] for name in _ELEMENTS if row]


def _exposure(work: Working, station: str) -> _Exposure | None:
    charge, units = (work.rows(name, station_id=station) for name in ("generation_charges", "unit_charges"))
    if not charge or charge[0]["wider_gbp_per_kw"] is None:
        return None
    (row,) = charge
    zone = row["generation_zone"]
    tariffs = _tariffs(work, zone)
    if not units:
        paying = _paying_mw(row["tariff_class"], row["alf"], row["chargeable_mw"])
        return _Exposure(zone, tariffs, paying, None, row["tariff_class"], [row["alf"]])
    parts = [
        (unit["mtecp_mw"], unit["mtec_mw"] * unit["alf"], unit["mtecn_mw"], unit["adjustment_mw"]) for unit in units
    ]
    asked, installed = work.run.asked, sum(unit["installed_capacity_mw"] for unit in units)
    rule = [name for name in (*asked.modifications, *asked.settings) if name.startswith("cmp316")]
    mix = [(unit["technology"], round(unit["installed_capacity_mw"] / installed, 9)) for unit in units]
    return _Exposure(
        zone, tariffs, list(map(sum, zip(*parts, strict=True))), rule, mix, [unit["alf"] for unit in units]
    )


def _wider(was: _Exposure | None, now: _Exposure | None, after: Working) -> Causes:
    if was is None or now is None or not was.paying_mw[-1]:
        yield "capacity", (now.gbp(now.paying_mw) if now else 0.0) - (was.gbp(was.paying_mw) if was else 0.0)
        return
    in_old_zone = _tariffs(after, was.zone) or was.tariffs
    for cause, old, new, mw in zip(_ELEMENTS.values(), was.tariffs, in_old_zone, was.paying_mw, strict=True):
        yield cause, (new - old) * mw
    yield "zone", now.gbp(was.paying_mw) - was._replace(tariffs=in_old_zone).gbp(was.paying_mw)
    scale = now.paying_mw[-1] / was.paying_mw[-1]
    reached = now.gbp(was.paying_mw) * scale
    yield "capacity", now.gbp(was.paying_mw) * round(scale - 1, 12)
    if was.rule is None and now.rule is None and was.mix != now.mix and was.alfs != now.alfs:
        at_new_alf = now.gbp(_paying_mw(was.mix, now.alfs[0], now.paying_mw[-1]))
        yield "ALF", at_new_alf - reached
        reached = at_new_alf
    differences = {
        "charging unit by unit": was.rule != now.rule,
        "mix of units" if now.rule else "technology": was.mix != now.mix,
        "ALF": was.alfs != now.alfs,
        "capacity": was.paying_mw != now.paying_mw,
    }
    if cause := next((cause for cause, differs in differences.items() if differs), ""):
        yield cause, now.gbp(now.paying_mw) - reached


def _local(was: Row, now: Row) -> Causes:
    old_mw, new_mw = (row.get("local_chargeable_mw", 0.0) for row in (was, now))
    old, new = (row.get("local_gbp_per_kw", 0.0) * _GBP["£/kW"] for row in (was, now))
    new = new if new_mw else old
    yield "local tariff", (new - old) * old_mw
    yield "capacity", new * (new_mw - old_mw)


def _locational(before: Working, after: Working, party: str, *, exports: bool) -> Causes:
    """The causes of a change in a party's locational or embedded export charge.

    A charge line that only one run has counts as a change of tariff if both runs have its series, because CMP440 adds
    such lines.
    """
    was, now = (
        {
            (tuple(row[name] for name in _SERIES), row["line"]): row
            for row in work.rows("demand_charge_lines", party_id=party)
        }
        for work in (before, after)
    )
    old_series, new_series = ({series for series, _ in lines} for lines in (was, now))
    moved = old_series - new_series and new_series - old_series
    tariff = "embedded export tariff" if exports else "demand tariff"
    for key in sorted(key for key in was.keys() | now.keys() if (key[1] == "embedded export") == exports):
        old, new = was.get(key, {}), now.get(key, {})
        change = (new.get("gbp") or 0.0) - (old.get("gbp") or 0.0)
        if not (old and new):
            in_both = key[0] in old_series & new_series
            yield tariff if in_both and not exports else "zone or class" if moved and not in_both else "volume", change
        elif None in (old["rate"], new["rate"], old["volume"], new["volume"]):  # Its other figure is then 0.
            yield "volume" if old["rate"] == new["rate"] else tariff, change
        else:
            yield tariff, (new["rate"] - old["rate"]) * old["volume"] * _GBP[new["rate_unit"]]
            yield "volume", (new["volume"] - old["volume"]) * new["rate"] * _GBP[new["rate_unit"]]


def _residual(before: Working, after: Working, party: str) -> Causes:
    """Days that one band loses and another gains are a change of band. The rest are a change in days."""
    was, now = (
        {row["band"]: row["unmetered_mwh" if row["band"] == UNMETERED else "site_days"] for row in rows}
        for rows in (work.rows("residual_charges", party_id=party) for work in (before, after))
    )

    def rate(band: str, *works: Working) -> float:
        row = next(filter(None, (work.row("residual_tariffs", band=band) for work in works)))
        return float(row["p_per_kwh"] * _GBP["p/kWh"] if band == UNMETERED else row["gbp_per_site_day"])

    for band, amount in was.items():
        yield "residual tariff", (rate(band, after, before) - rate(band, before)) * amount
    changes = {band: now.get(band, 0.0) - was.get(band, 0.0) for band in sorted(was.keys() | now.keys())}
    gbp = {band: change * rate(band, after, before) for band, change in changes.items()}
    yield "volume", gbp.pop(UNMETERED, 0.0)
    net = sum(changes[band] for band in gbp)
    same_way = [band for band in gbp if changes[band] * net > 0]
    of_days = sum(gbp[band] for band in same_way) * (net / sum(changes[band] for band in same_way)) if net else 0.0
    kinds = [
        {row["final_demand"] for row in work.rows("demand_charge_lines", party_id=party)} for work in (before, after)
    ]
    reclassed = all(kinds) and kinds[0] != kinds[1] and not (was and now)
    yield "zone or class" if reclassed else "days", of_days
    yield "band", round(sum(gbp.values()) - of_days, 6)
