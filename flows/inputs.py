"""What a run reads from the store, recorded as it is read, so that staleness can be told exactly.

Each read has a name, such as `tec 2024/25` or `metered 2020-04-01 2021-03-31`, and a hash. A run is stale
when making the same reads again gives another hash.
"""

from datetime import date
from functools import cached_property

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.tables import Kind
from tnuos.schemas.version import code_version
from tnuos.store.files import digest
from tnuos.store.manifest import Partition, RunRecord
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.capacity import tec_in_year


class YearInputs:
    def __init__(self, snapshot: Snapshot, year: ChargingYear) -> None:
        self.snapshot = snapshot
        self.year = year
        self.used: dict[str, str] = {}
        self._rows: dict[str, pl.DataFrame] = {}

    def input(self, name: str, year: ChargingYear | None = None) -> pl.DataFrame:
        """The rows of a register or by-year table that bear on a year. For `tec` they are `tec_held` stretches."""
        year = year or self.year
        key = f"{name} {year}"
        if key not in self._rows:
            self._rows[key] = self._relevant(name, year)
            self.used[key] = digest(self._rows[key])
        return self._rows[key]

    def partitions(self, name: str, first: date, last: date) -> list[Partition]:
        """The files of a half-hourly or timed table that cover these dates."""
        found = self.snapshot.manifest.partitions(name, first, last)
        self.used[f"{name} {first} {last}"] = digest(*(part.file.digest for part in found))
        return found

    def hash_now(self, key: str) -> str:
        name, *when = key.split()
        if len(when) == 1:
            self.input(name, ChargingYear.parse(when[0]))
        else:
            self.partitions(name, *map(date.fromisoformat, when))
        return self.used[key]

    def _relevant(self, name: str, year: ChargingYear) -> pl.DataFrame:
        if name == "tec":
            return tec_in_year(self.tec, year)
        table, days = INPUTS[name], (year.first_day, year.last_day)
        rows = self.snapshot.rows(table)
        if table.kind is Kind.BY_YEAR:
            return rows.filter(pl.col("charging_year") == str(year))
        if name in ("stations", "units"):
            held = pl.concat(self.input("tec", one) for one in (*year.alf_years, year))
            other_years = self.tec.join(held, on="station_id", how="anti")
            return rows.join(other_years, on="station_id", how="anti", maintain_order="left")
        if name == "response_instructions":
            start, end = (calendar.settlement_date(pl.col(time)) for time in ("start_time", "end_time"))
            return rows.filter(start <= year.last_day, end >= year.first_day)
        return rows.filter(pl.col("month").is_between(*days)) if "month" in rows.columns else rows

    @cached_property
    def tec(self) -> pl.DataFrame:
        return self.snapshot.rows(INPUTS["tec"])


def stale_reasons(snapshot: Snapshot, run: RunRecord) -> list[str]:
    """The tables that have changed in a way that bears on the run, and the code if that has."""
    if run.code_version != code_version():
        return ["the code"]
    inputs = YearInputs(snapshot, ChargingYear.parse(run.charging_year))
    return sorted({key.split()[0] for key, then in run.inputs.items() if inputs.hash_now(key) != then})
