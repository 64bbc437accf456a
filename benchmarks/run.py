"""Time whole commands beside the DuckDB baseline, in one run. Needs a Unix, and about 25 GB of temporary disk.

Usage: python benchmarks/run.py [national] [ten-years] [sites] [csv] [response] [prefect] [network]
"""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

_BASELINE = """SELECT bmu_id, sum(greatest(metered_mwh, fpn_mwh, 0)) FROM 'metered_2024.parquet'
FULL JOIN 'fpn_2024.parquet' USING (bmu_id, settlement_date, settlement_period) GROUP BY 1"""
_FLOOR = """SELECT bmu_id, sum(metered_mwh), max(settlement_date), max(settlement_period) FROM 'metered_2024.parquet'
GROUP BY 1
UNION ALL SELECT bmu_id, sum(fpn_mwh), max(settlement_date), max(settlement_period) FROM 'fpn_2024.parquet' GROUP BY
1"""
_RUN = ("run", "--year", "2026/27", "--direct")
_MODS = ("--mod", "cmp316-wacm1", "--mod", "cmp440-original")


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder, self.baseline = folder, 0.0

    def timed(self, label: str, command: list[str], where: Path) -> float:
        os.sync()
        started = time.perf_counter()
        with (self.folder / "log").open("w") as log:
            process = subprocess.Popen(command, cwd=where, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit((self.folder / "log").read_text())
        gb = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        print(f"| {label} | {seconds:.1f} | {seconds / (self.baseline or seconds):.2f} | {gb:.2f} |", flush=True)
        return seconds

    def tnuos(self, label: str, where: Path, *arguments: str) -> None:
        self.timed(label, [sys.executable, "-P", "-m", "tnuos", *arguments, "--store", str(where / "store")], where)

    def duckdb(self, label: str, where: Path, query: str) -> float:
        return self.timed(
            label, [sys.executable, "-c", "import duckdb, sys; duckdb.sql(sys.argv[1]).fetchall()", query], where
        )

    def made(self, name: str, *arguments: object) -> Path:
        """Make data in a process of its own, so that this one stays small and no child starts from its memory."""
        where = self.folder / "case"
        shutil.rmtree(where, ignore_errors=True)
        where.mkdir()
        maker = multiprocessing.get_context("spawn").Process(target=_make, args=(name, where, *arguments))
        maker.start()
        maker.join()
        return where

    def set_baseline(self, where: Path, order: str) -> None:
        self.baseline = 0.0
        self.baseline = self.duckdb(f"Baseline query, {order} order", where / "in", _BASELINE)

    def three_steps(self, where: Path, label: str) -> None:
        self.tnuos(f"`ingest`, {label}", where, "ingest", "in", "--direct")
        self.tnuos("first `run`", where, *_RUN)
        self.tnuos("`run` with two modifications", where, *_RUN, *_MODS)

    def national(self) -> None:
        for order in ("time", "unit"):
            where = self.made("national", order, [2024])
            self.set_baseline(where, order)
            self.duckdb("Reading both files with no join (the floor)", where / "in", _FLOOR)
            self.three_steps(where, f"{order} order")
        self.tnuos("`ingest` of one more day", where, "ingest", "metered_day.parquet", "--direct")
        query = (
            "SELECT sum(metered_mwh) FROM metered WHERE bmu_id = 'T_UNIT-1234' AND settlement_date BETWEEN "
            "'2024-06-01' AND '2024-06-30'"
        )
        self.tnuos("`sql` for one unit and month", where, "sql", query)

    def ten_years(self) -> None:
        self.three_steps(self.made("national", "unit", list(range(2017, 2027))), "ten years")

    def sites(self) -> None:
        where = self.made("sites")
        self.tnuos(
            "`ingest` of 10,000 sites for a year (175 million rows)", where, "ingest", "gsp_demand.parquet", "--direct"
        )
        self.tnuos("`run` on them", where, "run", "--year", "2025/26", "--direct")

    def csv(self) -> None:
        self.tnuos(
            "`ingest` of a year's `metered` as CSV (52.6 million rows)",
            self.made("csv"),
            "ingest",
            "metered.csv",
            "--direct",
        )

    def response(self) -> None:
        where = self.made("response")
        self.tnuos("`ingest` of 200 response units", where, "ingest", "in", "--direct")
        self.tnuos("`run` of their 52.6 million minutes", where, *_RUN)

    def prefect(self) -> None:
        where = self.made("nothing")
        self.tnuos("`run` of the built-in tariffs, `--direct`", where, *_RUN)
        for which in ("first use", "later uses"):
            self.tnuos(f"the same on Prefect's embedded server, {which}", where, *_RUN[:-1])

    def network(self) -> None:
        subprocess.run([sys.executable, str(Path(__file__).with_name("network.py"))], check=True)


def _make(name: str, where: Path, order: str = "time", starts: tuple[int, ...] = (2024,)) -> None:
    import data
    import polars as pl

    from tnuos.schemas.calendar import ChargingYear

    if name in ("national", "csv"):
        for start in starts:
            data.national_year(where / "in", ChargingYear(start), order)
        data.one_day(where / "metered_day.parquet", data.registers(where / "in"), ChargingYear(2024))
    if name == "csv":
        pl.scan_parquet(where / "in" / "metered_2024.parquet").sink_csv(where / "metered.csv")
    if name == "sites":
        data.sites_year(where / "gsp_demand.parquet", ChargingYear(2025))
    if name == "response":
        data.response_year(where / "in", ChargingYear(2026))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        every = (bench.national, bench.ten_years, bench.sites, bench.csv, bench.response, bench.prefect, bench.network)
        parts: dict[str, Callable[[], None]] = {part.__name__.replace("_", "-"): part for part in every}
        wanted = sys.argv[1:] or list(parts)
        print("| Step | Seconds | Ratio to the baseline | Peak GB |\n|---|--:|--:|--:|")
        if "national" not in wanted and wanted != ["network"]:
            bench.set_baseline(bench.made("national", "unit", [2024]), "unit")
        for name in sorted(wanted, key=list(parts).index):
            parts[name]()


if __name__ == "__main__":
    main()
