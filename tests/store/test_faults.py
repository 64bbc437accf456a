"""A full disk, a reader who cannot write, and a store that is not there."""

import subprocess

import pytest

from tnuos.schemas.errors import StoreError
from tnuos.store import leases
from tnuos.store.files import read_frame
from tnuos.store.snapshot import Reader

from support import command, half_hours, posix

YEAR = ("--year", "2026/27")
STATION = "station_id,generation_zone\nS,{}"


def on_a_full_disk(analyst, *arguments, room=2000):
    import resource

    done = subprocess.run(
        command(*arguments, "--store", analyst.store),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    return done.stderr


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@posix
@pytest.mark.parametrize("what", ["report", "export"])
def test_the_last_report_or_export_stands_on_a_full_disk(analyst, what):
    out = analyst.folder / "out" / what
    analyst("run", *YEAR)
    analyst(what, *YEAR, "--out", out)
    before = files(out.parent)
    on_a_full_disk(analyst, what, *YEAR, "--out", out)
    assert files(out.parent) == before


@posix
def test_a_template_is_whole_or_absent_on_a_full_disk(analyst):
    assert "x.xlsx" in on_a_full_disk(analyst, "template", "units", "--out", analyst.folder / "x.xlsx")
    assert not files(analyst.folder)


@posix
@pytest.mark.parametrize("table", ["stations", "metered"])
def test_an_ingest_on_a_full_disk_is_a_failure_to_write(analyst, table):
    analyst.write("stations.csv", STATION.format(1))
    half_hours("2025-04-01", "2025-04-01", bmu_id="A", metered_mwh=1).write_csv(analyst.folder / "metered.csv")
    told = on_a_full_disk(analyst, "ingest", analyst.folder / f"{table}.csv", "--direct", room=500)
    assert "Could not read or write" in told  # Which is what the scheduled flow tries again.


def _forbidden(*_, **__):
    raise PermissionError


@posix
@pytest.mark.parametrize("can_lock", [True, False])
def test_a_reader_who_cannot_write_sees_one_commit_or_is_told(analyst, monkeypatch, can_lock):
    analyst.ingest(stations=STATION.format(1))
    with monkeypatch.context() as patched:
        patched.setattr(leases, "FileLock", _forbidden)
        if not can_lock:
            patched.setattr(leases, "_folder_lock", _forbidden)
        reader = Reader(analyst.store)
    (part,) = reader.manifest.partitions("stations")
    with reader:
        analyst.ingest(stations=STATION.format(2))
        analyst("prune")
        if can_lock:
            assert read_frame(analyst.store, part.file)["generation_zone"].to_list() == [1]
        else:
            with pytest.raises(StoreError, match="changed while it was being read"):
                read_frame(analyst.store, part.file)
    analyst("prune")
    assert not (analyst.store / part.file.path).exists()


@pytest.mark.parametrize("arguments", [("report",), ("run",), ("compare", "--mod", "no-floor")])
def test_a_store_that_was_not_there_is_named(analyst, monkeypatch, arguments):
    monkeypatch.chdir(analyst.folder)
    said = f"There is no store at {analyst.store}, so a new one was made, and only the built-in figures were used."
    assert [said in analyst(*arguments, *YEAR).err for _ in range(2)] == [True, False]
