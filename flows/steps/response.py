"""Holding payments, a month and a group of units at a time."""

from datetime import date, timedelta

import polars as pl

from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import month_end
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.transforms import holding_payments as rules
from tnuos.transforms import response_levels

UNITS_AT_ONCE = 25  # At most 1.1 million minutes.
MOST_DERIVED_ROWS = 1_000_000
_SEGMENTS = ("mel_segments", "pn_segments", "acceptance_segments")


def holding_payments(work: Workspace) -> None:
    instructions = work.need("response_instructions")
    rules.refuse_overlaps(instructions)
    series = {name: _Carried(work, name) for name in ("response_levels", "power_available")}
    segments = [_Segments(work, name) for name in _SEGMENTS]
    payments, services, derived = [], [], list[pl.DataFrame]()
    for month in work.year.months:
        opens, closes = month - timedelta(days=1), month_end(month)
        active = instructions.filter(pl.col("end_time").dt.date() >= opens, pl.col("start_time").dt.date() <= closes)
        ids = active["bmu_id"].unique().sort()
        for group in (ids[at : at + UNITS_AT_ONCE].to_frame() for at in range(0, len(ids), UNITS_AT_ONCE)):
            minutes = rules.instructed_minutes(active.join(group, on="bmu_id"), month)
            if minutes.is_empty():
                continue
            units, capability, prices = _registers(work, minutes.select("bmu_id").unique(), month)
            supplied = series["response_levels"].rows(month, units)
            own = pl.col("bmu_id").is_in(supplied["bmu_id"].unique().implode())
            levelled = [response_levels.last_known(minutes.filter(own), supplied)]
            if (others := units.filter(~own)).height:
                available = series["power_available"].rows(month, others.filter("power_park_module"))
                mel, pn, accepted = (table.rows(month, others) for table in segments)
                levelled.append(
                    response_levels.derived_levels(minutes.filter(~own), month, mel, pn, accepted, available)
                )
                work.assume(
                    "response",
                    "De-load is Power Available, or else MEL, less the PN as changed by the latest acceptance.",
                )
                if sum(rows.height for rows in derived) <= MOST_DERIVED_ROWS:
                    derived.append(response_levels.changes(levelled[1]))
            minutes = pl.concat(levelled)
            _refuse_unknown_levels(minutes)
            paid, working = rules.holding_payments(minutes, units, capability, prices, month)
            payments.append(
                paid.with_columns(levels=pl.when(own).then(pl.lit("supplied")).otherwise(pl.lit("derived")))
            )
            services.append(working)
    if not payments:
        work.warn("response", f"response_instructions instructs no service in any minute of {work.year}.")
        return
    work.save("holding_payments", pl.concat(payments))
    work.save("holding_services", pl.concat(services))
    if sum(rows.height for rows in derived) > MOST_DERIVED_ROWS:
        work.note("response", f"derived_levels is not kept, because it has more than {MOST_DERIVED_ROWS:,} rows.")
    elif derived:
        work.save("derived_levels", pl.concat(derived))
    work.assume("response", "MW is read linearly between the rows of a capability table.")
    if names := listing(
        work.result("holding_payments").filter(pl.col("outside_table_minutes") > 0)["bmu_id"].unique().sort()
    ):
        work.warn(
            "response", f"A de-load is beyond the capability table for {names}. The table's nearest row was used."
        )


def _registers(work: Workspace, ids: pl.DataFrame, month: date) -> list[pl.DataFrame]:
    found = []
    for name in ("response_units", "response_capability", "response_prices"):
        rows = work.input(name).join(ids, on="bmu_id")
        found.append(rows.filter(month=month) if name == "response_prices" else rows)
        if names := listing(ids.join(found[-1], on="bmu_id", how="anti")["bmu_id"].sort()):
            raise InputError(f"{name} has no row for {names}, instructed in {month:%B %Y} ({month:%Y-%m}). Add it.")
    return found


def _refuse_unknown_levels(minutes: pl.DataFrame) -> None:
    unknown = minutes.filter(pl.col("mel_mw").is_null() | pl.col("deload_mw").is_null()).head(1)
    for unit, time in unknown.select("bmu_id", rules.time_of(pl.col("minute"))).iter_rows():
        raise InputError(
            f"{unit} is instructed at {time:%Y-%m-%d %H:%M} UTC, but has no level then. "
            "Supply response_levels from that time, or MEL and PN segments that cover it."
        )


def _read(work: Workspace, name: str, first: date, last: date, units: pl.DataFrame) -> pl.DataFrame:
    found = (work.read(part).join(units, on="bmu_id", how="semi") for part in work.partitions(name, first, last))
    return pl.concat([INPUTS[name].empty(), *found])


class _Segments:
    """The segments that start in a month, after those from any earlier month that may still be running."""

    def __init__(self, work: Workspace, name: str) -> None:
        self.work, self.name = work, name
        self.running = INPUTS[name].empty()
        self.month = date.min

    def rows(self, month: date, units: pl.DataFrame) -> pl.DataFrame:
        if month != self.month and self.name != "pn_segments":  # PNs are stored cut at period boundaries.
            eve = month - timedelta(days=1)
            lasts = pl.col("end_time").dt.date() >= eve
            earlier = (self.work.read(part).filter(lasts) for part in self.work.partitions(self.name, self.month, eve))
            self.running = pl.concat([self.running.filter(lasts), *earlier])
            self.month = month
        within = _read(self.work, self.name, month, month_end(month), units)
        return pl.concat([self.running.join(units, on="bmu_id", how="semi"), within])


class _Carried:
    """A series whose rows hold until the next: a month's rows, after each unit's last from earlier months."""

    def __init__(self, work: Workspace, name: str) -> None:
        self.work, self.name = work, name
        self.before = self.within = INPUTS[name].empty()
        self.month = date.min

    def rows(self, month: date, units: pl.DataFrame) -> pl.DataFrame:
        if month != self.month:
            for part in self.work.partitions(self.name, self.month, month_end(month)):
                if part.first > self.month:
                    self._close_month()
                    self.within = self.work.read(part)
            self.month = month
        return pl.concat([self.before, self.within]).join(units, on="bmu_id", how="semi")

    def _close_month(self) -> None:
        self.before = pl.concat([self.before, self.within]).unique("bmu_id", keep="last")
