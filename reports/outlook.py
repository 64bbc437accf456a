"""One payer's bill in each of several years."""

from collections.abc import Sequence

import polars as pl

from tnuos.reports.explain.lookup import look_up, near_names
from tnuos.reports.working import Working
from tnuos.schemas.bills import known_sum
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.findings import DEMAND_ELEMENTS, GENERATION_ELEMENTS, worst
from tnuos.schemas.vocabulary import COMPLETE, INCOMPLETE
from tnuos.store.manifest import RunRecord
from tnuos.store.overlay import as_seen_by
from tnuos.store.snapshot import Snapshot


def payer_named(store: Snapshot, runs: Sequence[RunRecord], name: str) -> str:
    """The station or party that a name stands for in any of the runs. An exact match of an id wins."""
    found = [look_up(Working(as_seen_by(store, run), run), name) for run in reversed(runs)]
    payers = [payer for one in found for payer in (one.station, one.party) if payer]
    listed = [payer for run in runs for payer in registered(store, run)]
    exact = [payer for payer in (*payers, *listed) if payer.upper() == name.strip().upper()]
    if payer := next(iter(exact or payers), None):
        return payer
    known = {*listed, *(payer for one in found for payer in one.known)}
    years = listing(dict.fromkeys(run.charging_year for run in runs))
    raise InputError(
        f"The store at {store.root} has no station or site called {name!r} that is billed in {years}."
        f"{near_names(name, known)}"
    )


def registered(store: Snapshot, run: RunRecord) -> list[str]:
    seen = as_seen_by(store, run)
    return [*seen.stored(INPUTS["stations"])["station_id"], *seen.stored(INPUTS["sites"])["party_id"]]


def _of_payer(store: Snapshot, run: RunRecord, name: str, payer: str) -> pl.DataFrame:
    return store.result(run, name).filter(payer_id=payer).with_columns(charging_year=pl.lit(run.charging_year))


def outlook(store: Snapshot, runs: dict[ChargingYear, RunRecord | None], payer: str) -> pl.DataFrame:
    """A row for each year, with a station's demand bill too. An element that is not known is empty, as is the total.

    A station or a site with no bill in a year is not connected then, and pays 0. Any other party lacks data.
    """
    ran = [run for run in runs.values() if run]
    lines = pl.concat(_of_payer(store, run, "bill_lines", payer) for run in ran)
    elements = [name for name in (*GENERATION_ELEMENTS, *DEMAND_ELEMENTS) if name in lines["element"]]
    billed = lines.group_by("charging_year").agg(
        **{f"{name}_gbp": known_sum("gbp", pl.col("element") == name) for name in elements},
        total_gbp=known_sum("gbp"),
        status=worst(pl.col("status")),
    )
    bills = pl.concat(_of_payer(store, run, "bills", payer) for run in ran)
    billed = billed.join(bills.group_by("charging_year").agg(map(known_sum, ("low_gbp", "high_gbp"))), "charging_year")
    unconnected = [run.charging_year for run in ran if payer in registered(store, run)]
    idle = pl.col("status").is_null() & pl.col("charging_year").is_in(unconnected)
    years = pl.DataFrame({"charging_year": list(map(str, runs))}).join(
        billed, "charging_year", "left", maintain_order="left"
    )
    return years.with_columns(
        *(pl.when(idle).then(0.0).otherwise(name).alias(name) for name in years.columns if name.endswith("_gbp")),
        status=pl.when(idle).then(pl.lit(COMPLETE)).otherwise("status").fill_null(INCOMPLETE),
    )
