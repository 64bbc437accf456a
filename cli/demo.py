"""The demo command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tnuos.cli.options import Direct, Store, Verbose
from tnuos.cli.output import answer, say, show, warn


def demo(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the report goes.", show_default="report/ in the store")
    ] = None,
    parquet: Annotated[
        Path | None, Option(metavar="DIR", help="Only write a synthetic company's Parquet files, to a new folder.")
    ] = None,
    portfolio: Annotated[
        Path | None, Option(metavar="DIR", help="Only write twelve synthetic demand sites' files, to a new folder.")
    ] = None,
    cycle: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Only write the synthetic files of docs/tutorials/setting-a-year.md, to a new folder."
        ),
    ] = None,
    direct: Direct = False,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Generate a small synthetic Great Britain, run it, compare two modifications and write the report.

    Example: tnuos demo --direct
    """
    if parquet or portfolio or cycle:
        _write_files(parquet, portfolio, cycle, out)
        return
    from tnuos.cli.engine import Engine
    from tnuos.cli.outcome import brief_tables
    from tnuos.engine.run import ensure_run, ensure_year
    from tnuos.reports.answers import comparison_sentences, run_sentences
    from tnuos.reports.cautions import cautions_of, from_here
    from tnuos.reports.compare import comparison, tables
    from tnuos.reports.report import write_report
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.schemas.scenario import Scenario
    from tnuos.store.snapshot import Reader, store_path
    from tnuos.trend import years_around

    root = store_path(store)
    warn("Running 2026/27 on synthetic stations and suppliers, with NESO's published tariff inputs...")
    baseline, *modified = (run.record for run in Engine(root, direct).demo())
    year = ChargingYear.parse(baseline.charging_year)
    for back in (2, 1):  # So that the report has bills over the years, and why each changed.
        ensure_run(root, year + -back, Scenario())
    runs = ensure_year(root, year)
    with Reader(root) as reader:
        said = list(run_sentences(reader, baseline))
        changes = [comparison(reader, baseline, run) for run in modified]
        said += [next(comparison_sentences(rows, baseline, run)) for rows, run in zip(changes, modified, strict=True)]
        written = write_report(reader, runs, years_around(reader, baseline), out or root / "report")
        said += [f"Wrote {from_here(path)}" for path in written]
        said.append("Next, try: tnuos explain BORDER_WIND --year 2026/27 --mod cmp316-wacm1")
        answer(said, brief_tables(reader, baseline), cautions_of(reader, [baseline]))
    for rows, run in zip(changes, modified, strict=True) if verbose else ():
        for title, table in tables(rows, most=5):
            show(table, title=f"{run.scenario} against the baseline: {title}")


def _write_files(parquet: Path | None, portfolio: Path | None, cycle: Path | None, out: Path | None) -> None:
    from tnuos.sample_data.cycle import write_cycle
    from tnuos.sample_data.parquet_files import write_parquet_files
    from tnuos.sample_data.portfolio import write_portfolio
    from tnuos.schemas.errors import InputError

    for option, folder in {"--parquet": parquet, "--portfolio": portfolio, "--cycle": cycle}.items():
        if folder and out:
            raise InputError(f"{option} writes no report. Leave out --out.")
        if folder and folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} has files in it already. Give {option} a new folder.")
    if parquet:
        write_parquet_files(parquet)
        say(f"Wrote a synthetic company's metered.parquet, fpn.parquet and gsp_demand.parquet to {parquet}.")
    if portfolio:
        write_portfolio(portfolio)
        say(f"Wrote twelve synthetic sites' files to {portfolio}. Next: tnuos ingest {portfolio} --store portfolio")
    if cycle:
        write_cycle(cycle)
        say(f"Wrote a synthetic country's files to {cycle}. Next: tnuos ingest {cycle / 'before'} --store cycle")
