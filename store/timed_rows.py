"""Reading a timed table a month at a time, with what earlier months carry into it. Months are asked for in order."""

from datetime import date, timedelta

import polars as pl

from tnuos.schemas.calendar import month_end
from tnuos.store.reads import Files


class Segments:
    """The segments that start in a month, after those from any earlier month that may still be running."""

    def __init__(self, files: Files) -> None:
        self.files, self.running, self.month = files, files.table.empty(), date.min
        self.within: list[pl.DataFrame] = []

    def rows(self, month: date, units: pl.DataFrame) -> pl.DataFrame:
        if month != self.month:
            if self.files.name != "pn_segments":  # PNs are stored cut at period boundaries.
                eve = month - timedelta(days=1)
                earlier = self.files.between(self.month, eve).frames()
                lasts = pl.col("end_time").dt.date() >= eve
                self.running = pl.concat([self.running.filter(lasts), *(rows.filter(lasts) for rows in earlier)])
            self.month, self.within = month, list(self.files.between(month, month_end(month)).frames())
        return pl.concat(rows.join(units, on="bmu_id", how="semi") for rows in (self.running, *self.within))


class Carried:
    """A series whose rows hold until the next: a month's rows, after each unit's last from earlier months."""

    def __init__(self, files: Files) -> None:
        self.files, self.unread = files, date.min
        self.before = self.within = files.table.empty()

    def rows(self, month: date, units: pl.DataFrame) -> pl.DataFrame:
        if month >= self.unread:
            for rows in self.files.between(self.unread, month_end(month)).frames():
                self.before = pl.concat([self.before, self.within]).unique("bmu_id", keep="last")
                self.within = rows
            self.unread = month_end(month) + timedelta(days=1)
        return pl.concat([self.before, self.within]).join(units, on="bmu_id", how="semi")
