"""Time whole commands side by side with a DuckDB baseline. Needs Linux, and about 40 GB of temporary disk.

Usage: python benchmarks/run.py [PART ...], where a part is one of PARTS. The default is all of them.
Set TNUOS_BENCH_DATA to a folder to keep the synthetic data between uses.
"""

import contextlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from timing import TNUOS, Timing, print_heading, print_row, spread, timed

ROUNDS, FEW_ROUNDS = 5, 3  # For the figures that have a target, and for the others.
WRITERS, ORDERS, SIZES = ("PyArrow", "Polars", "DuckDB"), ("time", "unit"), (1_000, 10_000)
_BASELINE = """SELECT bmu_id, sum(greatest(metered_mwh, fpn_mwh, 0)) FROM 'in/metered_2024.parquet'
FULL JOIN 'in/fpn_2024.parquet' USING (bmu_id, settlement_date, settlement_period) GROUP BY 1"""
_NATIONAL = "national PyArrow unit"
_YEAR = ("--year", "2026/27")
_INGEST, _RUN = ("ingest", "in", "--direct"), ("run", *_YEAR, "--direct")
_THREE_STEPS = {
    "`ingest`": _INGEST,
    "first `run`": _RUN,
    "further `run`, with two modifications": (*_RUN, "--mod", "cmp316-wacm1", "--mod", "cmp440-original"),
}
Steps = Mapping[str, Sequence[str]]


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def made(self, name: str) -> Path:
        """Data is made once, in a process of its own, so that no command starts from this one's memory."""
        where = self.folder / name
        if not (where / "made").exists():
            maker = multiprocessing.get_context("spawn").Process(target=_make, args=(name, where))
            maker.start()
            maker.join()
        return where

    def baseline(self, data: str) -> Timing:
        """On the data itself if that is a national year, and otherwise on the usual national year."""
        query = [sys.executable, "-c", "import duckdb, sys; duckdb.sql(sys.argv[1]).fetchall()", _BASELINE]
        return timed(query, self.made(data if data.startswith("national") else _NATIONAL))

    def steps(self, data: str, steps: Steps, prefix: Sequence[str] = ()) -> dict[str, Timing]:
        """The commands in turn, on a new store."""
        where = self.made(data)
        found = {label: timed([*prefix, *TNUOS, *words, "--store", "store"], where) for label, words in steps.items()}
        shutil.rmtree(where / "store")
        return found

    def paired(self, title: str, data: str, steps: Steps, rounds: int = ROUNDS) -> None:
        """A ratio is to its own round's baseline."""
        self.made(data)
        found = [{"baseline": self.baseline(data)} | self.steps(data, steps) for _ in range(rounds)]
        print_heading(title, "Seconds", "Ratio to the baseline", "Peak GB")
        for label in found[0]:
            seconds, gb = zip(*(one[label] for one in found), strict=True)
            ratios = [one[label].seconds / one["baseline"].seconds for one in found]
            print_row(label, spread(seconds, 1), spread(ratios, 2) * (label != "baseline"), f"{max(gb):.2f}")

    def national(self) -> None:
        query = (
            "SELECT sum(metered_mwh) FROM metered WHERE bmu_id = 'T_UNIT-1234' AND settlement_date BETWEEN "
            "'2024-06-01' AND '2024-06-30'"
        )
        more = {"`ingest` of one more day": ("ingest", "day.parquet", "--direct"), "`sql` for one unit": ("sql", query)}
        for writer in WRITERS:
            for order in ORDERS:  # The store is the same whatever wrote the files, so its runs are timed once.
                data = f"national {writer} {order}"
                steps = _THREE_STEPS | more if data == _NATIONAL else {"`ingest`": _INGEST}
                self.paired(f"A national year from {writer}, in {order} order", data, steps)

    def demand(self) -> None:
        run = ("run", "--year", "2031/32", "--direct")
        self.paired("105 million rows of `gsp_demand`", "demand", {"`ingest`": _INGEST, "`run`": run})

    def sites(self) -> None:
        steps = {"`ingest`": _INGEST, "`run`": ("run", "--year", "2025/26", "--direct"), "`run` of the next year": _RUN}
        self.paired("10,000 sites, as one meter export of 175 million rows", "export", steps)

    def one_core(self) -> None:
        """Each pair is a round on one core and a round on two."""
        cores = [str(core) for core in sorted(os.sched_getaffinity(0))]
        prefixes = [("taskset", "-c", ",".join(cores[:count])) for count in (1, 2)]
        pairs = [[self.steps(_NATIONAL, _THREE_STEPS, prefix) for prefix in prefixes] for _ in range(ROUNDS)]
        print_heading("A national year", "Seconds on 1 core", "Seconds on 2", "Speed-up")
        for label in _THREE_STEPS:
            _print_pair(label, [(one[label], two[label]) for one, two in pairs], speed_up=True)

    def main_job(self) -> None:
        """From Parquet to charge tables under Prefect, and again on Dask, whose tables must be the same."""
        where, baseline = self.made("main job"), self.baseline(_NATIONAL).seconds
        print_heading("The main job", "`ingest`", "`run`", "`export`", "Seconds in all", "Ratio to the baseline")
        for label, workers in {"Under Prefect": 0, "On two Dask workers": 2}.items():
            with _cluster(workers) as more:
                steps = {
                    "ingest": ("ingest", "in", *more),
                    "run": ("run", *_YEAR, *more),
                    "export": ("export", *_YEAR, "--out", f"on {workers}"),
                }
                seconds = [one.seconds for one in self.steps("main job", steps).values()]
            print_row(label, *(f"{one:.1f}" for one in (*seconds, sum(seconds), sum(seconds) / baseline)))
        names = sorted(path.name for path in (where / "on 0").glob("*.parquet"))
        unlike = [
            name for name in names if (where / "on 0" / name).read_bytes() != (where / "on 2" / name).read_bytes()
        ]
        print(f"\n{len(names) - len(unlike)} of {len(names)} exported tables are the same byte for byte.", *unlike)

    def scaling(self) -> None:
        print_heading("Step", *(f"Seconds for {size:,}" for size in SIZES), "Ratio")
        report = ("report", *_YEAR, "--out", "report")
        for kind in ("stations", "sites", "scenario rows"):
            steps = {"`ingest`": _INGEST, "`run`": _RUN, "`report`, with the workbook": report}
            if kind == "scenario rows":
                steps = {"`run`": (*_RUN, "--scenario", "rows.toml"), "`report`, with the workbook": report}
            small, large = (self.steps(f"{kind} {size}", steps) for size in SIZES)
            for label in steps:
                _print_pair(f"{kind.capitalize()}: {label}", [(small[label], large[label])])

    def csv(self) -> None:
        self.paired("A year's `metered` as CSV", "csv", {"`ingest`": _INGEST}, FEW_ROUNDS)

    def response(self) -> None:
        self.paired("52.6 million response minutes", "response", {"`ingest`": _INGEST, "`run`": _RUN}, FEW_ROUNDS)

    def start_up(self) -> None:
        uses = {f"the same on Prefect's embedded server, {which} use": _RUN[:-1] for which in ("first", "later")}
        fleet = {"`fleet`": ("fleet",), "`run` of the real fleet": _RUN}
        self.paired("Small stores", "nothing", {"`run` of the built-in tariffs": _RUN} | uses | fleet, FEW_ROUNDS)

    def script(self, name: str) -> None:
        subprocess.run([sys.executable, str(Path(__file__).with_name(f"{name}.py"))], check=True)


def _print_pair(label: str, pairs: Sequence[tuple[Timing, Timing]], *, speed_up: bool = False) -> None:
    ratios = [(second.seconds / first.seconds) ** (-1 if speed_up else 1) for first, second in pairs]
    seconds = (spread([one.seconds for one in side], 1) for side in zip(*pairs, strict=True))
    print_row(label, *seconds, spread(ratios, 2))


@contextlib.contextmanager
def _cluster(workers: int) -> Iterator[tuple[str, ...]]:
    """The options that send a command's jobs to this many local Dask workers."""
    if not workers:
        yield ()
        return
    from distributed import LocalCluster

    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"  # The workers would print a line for each job.
    with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield "--scheduler", cluster.scheduler_address


def _make(name: str, where: Path) -> None:
    import data

    data.make(name, where)
    (where / "made").touch()


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(Bench.national, Bench.demand, Bench.sites, Bench.one_core, Bench.main_job, Bench.scaling),
        *(Bench.csv, Bench.response, Bench.start_up),
    )
} | {name: partial(Bench.script, name=name) for name in ("network", "forecast", "readings", "reuse")}


def main() -> None:
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"There is no part called {min(unknown)}. The parts are {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(os.environ.get("TNUOS_BENCH_DATA", folder)).resolve())
        for name in sys.argv[1:] or PARTS:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
