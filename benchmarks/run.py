"""Time whole commands in pairs with the DuckDB baseline. Needs Linux, and about 30 GB of temporary disk.

Usage: python benchmarks/run.py [national] [csv] [response] [fleet] [prefect] [ten-years] [sites] [one-core] [network]
[scenario] [forecast] [readings]
"""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

PAIRS, NATIONAL_PAIRS = 3, 7  # The national ratios lie close to their targets.
_BASELINE = """SELECT bmu_id, sum(greatest(metered_mwh, fpn_mwh, 0)) FROM 'in/metered_2024.parquet'
FULL JOIN 'in/fpn_2024.parquet' USING (bmu_id, settlement_date, settlement_period) GROUP BY 1"""
_INGEST = ("ingest", "in", "--direct")
_RUN = ("run", "--year", "2026/27", "--direct")
_SCENARIO_ROWS = 1_000, 10_000
_THREE_STEPS = {
    "`ingest`": _INGEST,
    "first `run`": _RUN,
    "further `run`, with two modifications": (*_RUN, "--mod", "cmp316-wacm1", "--mod", "cmp440-original"),
}


class Timing(NamedTuple):
    seconds: float
    gb: float  # At its peak.


def timed(command: Sequence[str], where: Path) -> Timing:
    os.sync()
    started = time.perf_counter()
    with (where / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=where, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((where / "log").read_text())
    return Timing(time.perf_counter() - started, usage.ru_maxrss / 2**20)


def spread(figures: Sequence[float], decimals: int) -> str:
    middle, least, most = (f"{one:.{decimals}f}" for one in (median(figures), min(figures), max(figures)))
    return f"{middle} ({least} to {most})" if len(figures) > 1 else middle


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def made(self, name: str) -> Path:
        """Data is made once, in a process of its own, so that no child starts from this one's memory."""
        where = self.folder / name
        if not where.exists():
            where.mkdir()
            maker = multiprocessing.get_context("spawn").Process(target=_make, args=(name, where))
            maker.start()
            maker.join()
        return where

    def round(self, data: str, steps: Mapping[str, Sequence[str]], prefix: Sequence[str] = ()) -> dict[str, Timing]:
        """The baseline and then the steps, on a new store."""
        where, national = self.made(data), self.made("time" if data == "time" else "unit")
        query = [*prefix, sys.executable, "-c", "import duckdb, sys; duckdb.sql(sys.argv[1]).fetchall()", _BASELINE]
        found = {"baseline": timed(query, national)}
        for label, arguments in steps.items():
            found[label] = timed([*prefix, sys.executable, "-P", "-m", "tnuos", *arguments, "--store", "store"], where)
        shutil.rmtree(where / "store")
        return found

    def paired(self, title: str, data: str, steps: Mapping[str, Sequence[str]], pairs: int = PAIRS) -> None:
        """A ratio is to its own round's baseline."""
        rounds = [self.round(data, steps) for _ in range(pairs)]
        print(f"| **{title}** | | | |")
        for label in rounds[0]:
            seconds, gb = zip(*(one[label] for one in rounds), strict=True)
            ratios = [one[label].seconds / one["baseline"].seconds for one in rounds]
            ratio = "" if label == "baseline" else spread(ratios, 2)
            print(f"| {label} | {spread(seconds, 1)} | {ratio} | {max(gb):.2f} |", flush=True)

    def national(self) -> None:
        query = (
            "SELECT sum(metered_mwh) FROM metered WHERE bmu_id = 'T_UNIT-1234' AND settlement_date BETWEEN "
            "'2024-06-01' AND '2024-06-30'"
        )
        self.paired("A national year, in time order", "time", _THREE_STEPS, NATIONAL_PAIRS)
        more = {"`ingest` of one more day": ("ingest", "day.parquet", "--direct"), "`sql` for one unit": ("sql", query)}
        self.paired("A national year, in unit order", "unit", _THREE_STEPS | more, NATIONAL_PAIRS)

    def one_core(self) -> None:
        """Each pair is a round on one core and a round on two."""
        cores = [str(core) for core in sorted(os.sched_getaffinity(0))]
        prefixes = [("taskset", "-c", ",".join(cores[:count])) for count in (1, 2)]
        pairs = [[self.round("unit", _THREE_STEPS, prefix) for prefix in prefixes] for _ in range(PAIRS)]
        print("\n| Step | Seconds on 1 core | Seconds on 2 | Speed-up | Peak GB on 1 | Peak GB on 2 |")
        print("|---|--:|--:|--:|--:|--:|")
        for label in pairs[0][0]:
            sides = [[pair[side][label] for pair in pairs] for side in (0, 1)]
            seconds = (spread([one.seconds for one in side], 1) for side in sides)
            speed_up = spread([one.seconds / two.seconds for one, two in zip(*sides, strict=True)], 2)
            gb = (f"{max(one.gb for one in side):.2f}" for side in sides)
            print("|", " | ".join([label, *seconds, speed_up, *gb]), "|", flush=True)

    def csv(self) -> None:
        for order in ("time", "unit"):
            self.paired(f"A year's `metered` as CSV, in {order} order", f"csv-{order}", {"`ingest`": _INGEST})

    def response(self) -> None:
        self.paired("52.6 million response minutes", "response", {"`ingest`": _INGEST, "`run`": _RUN})

    def fleet(self) -> None:
        self.paired("The real fleet", "nothing", {"`fleet`": ("fleet",), "`run`": _RUN})

    def prefect(self) -> None:
        uses = {f"on the embedded server, {which} use": _RUN[:-1] for which in ("first", "later")}
        self.paired("A `run` of the built-in tariffs", "nothing", {"`--direct`": _RUN} | uses)

    def scenario(self) -> None:
        """Each pair is a scenario of 1,000 added rows and one of 10,000, for stations and for sites."""
        where = self.made("scenarios")
        print("\n| A `run` with a scenario | Seconds for 1,000 rows | Seconds for 10,000 | Ratio |\n|---|--:|--:|--:|")
        for label, run in {"`--direct`": _RUN, "under Prefect": _RUN[:-1]}.items():
            command = [sys.executable, "-P", "-m", "tnuos", *run, "--store", "store"]
            timed(command, where)
            pairs = [
                [timed([*command, "--scenario", f"{rows}.toml"], where).seconds for rows in _SCENARIO_ROWS]
                for _ in range(PAIRS)
            ]
            seconds = (spread(side, 1) for side in zip(*pairs, strict=True))
            print(
                "|",
                " | ".join([label, *seconds, spread([large / small for small, large in pairs], 2)]),
                "|",
                flush=True,
            )

    def ten_years(self) -> None:
        self.paired("Ten national years", "ten", _THREE_STEPS, pairs=1)

    def sites(self) -> None:
        steps = {"`ingest`": _INGEST, "`run`": ("run", "--year", "2025/26", "--direct"), "`run` of the next year": _RUN}
        self.paired("10,000 sites, as one meter export of 175 million rows", "sites", steps, pairs=1)

    def network(self) -> None:
        subprocess.run([sys.executable, str(Path(__file__).with_name("network.py"))], check=True)

    def forecast(self) -> None:
        subprocess.run([sys.executable, str(Path(__file__).with_name("forecast.py"))], check=True)

    def readings(self) -> None:
        subprocess.run([sys.executable, str(Path(__file__).with_name("readings.py"))], check=True)


def _make(name: str, where: Path) -> None:
    import data
    import polars as pl

    from tnuos.schemas.calendar import ChargingYear

    folder, year = where / "in", ChargingYear(2024)
    if name in ("time", "unit"):
        data.national_year(folder, year, name)
        data.one_day(where / "day.parquet", data.registers(folder), year)
    if name == "ten":
        for start in range(2017, 2027):
            data.national_year(folder, ChargingYear(start), "unit")
    if name.startswith("csv-"):
        data.national_year(where / "parquet", year, name.removeprefix("csv-"))
        pl.scan_parquet(where / "parquet" / "metered_2024.parquet").sink_csv(folder / "metered.csv", mkdir=True)
    if name == "sites":
        data.sites_year(folder, ChargingYear(2025))
    if name == "scenarios":
        for rows in _SCENARIO_ROWS:
            (where / f"{rows}.toml").write_text(data.scenario(rows))
    if name == "response":
        data.response_year(folder, ChargingYear(2026))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        every = (bench.national, bench.csv, bench.response, bench.fleet, bench.prefect)
        every += (bench.ten_years, bench.sites, bench.one_core, bench.scenario, bench.network, bench.forecast)
        every += (bench.readings,)
        parts: dict[str, Callable[[], None]] = {part.__name__.replace("_", "-"): part for part in every}
        print("| Step | Seconds | Ratio to the baseline | Peak GB |\n|---|--:|--:|--:|")
        for name in sys.argv[1:] or parts:
            parts[name]()


if __name__ == "__main__":
    main()
