"""Files that are small, but would ask for all the memory or time there is."""

import json
import subprocess
import zipfile

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from tnuos.readers.batch import Source
from tnuos.readers.formats.extents import refuse_far_cells
from tnuos.schemas.errors import InputError

from support import command

WIDE = {f"c{n}": 1 for n in range(20_000)}


def refusal(analyst, path):
    """In a process of its own, since a failure here would abort it."""
    done = subprocess.run(command("ingest", path, "--store", analyst.store, "--direct"), capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    return done.stderr


@pytest.mark.parametrize(("cell", "state"), [("XFD1048576", "hidden"), ("BXX1048576", "visible")])
def test_a_cell_at_the_far_corner_of_a_sheet(analyst, cell, state):
    book = openpyxl.Workbook()
    book.active.append(["station_id", "generation_zone"])
    notes = book.create_sheet("notes")
    notes["A1"], notes[cell], notes.sheet_state = 1, 1, state
    book.save(analyst.folder / "stations.xlsx")
    assert "sheet notes" in refusal(analyst, analyst.folder / "stations.xlsx")


def test_a_far_cell_that_has_only_a_format_does_no_harm(analyst):
    with xlsxwriter.Workbook(analyst.folder / "stations.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["station_id", "generation_zone"])
        sheet.write_row(1, 0, ["S", 1])
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))
    analyst("ingest", analyst.folder / "stations.xlsx")
    assert analyst.value("SELECT station_id FROM stations") == "S"


def test_a_far_cell_in_a_binary_workbook(tmp_path):
    def record(kind, place, length):
        return bytes([kind, length]) + place.to_bytes(4, "little").ljust(length, b"\0")

    with zipfile.ZipFile(tmp_path / "far.xlsb", "w") as book:
        book.writestr("xl/worksheets/sheet1.bin", record(0, 999_999, 17) + record(5, 999, 16))
    with pytest.raises(InputError, match="row 1,000,000 and column 1,000"):
        refuse_far_cells(Source(tmp_path / "far.xlsb", "far.xlsb", "far.xlsb"))


def test_a_far_cell_in_an_open_document(analyst):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = f"""<table:table-row>{cell}</table:table-row>
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>
        <table:table-row><table:table-cell table:number-columns-repeated="16000"/>{cell}</table:table-row>"""
    with zipfile.ZipFile(analyst.folder / "far.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<office:body><table:table table:name="S">{rows}</table:table></office:body>')
    assert "far.ods" in refusal(analyst, analyst.folder / "far.ods")


@pytest.mark.parametrize("suffix", ["json", "jsonl", "parquet", "xlsx", "csv"])
def test_too_many_columns(analyst, suffix):
    path = analyst.folder / f"metered.{suffix}"
    if suffix == "parquet":
        pl.DataFrame([WIDE]).write_parquet(path)
    elif suffix == "xlsx":
        with xlsxwriter.Workbook(path) as book:
            book.add_worksheet().write_row(0, 0, list(WIDE)[:16_000])
    else:
        path.write_text(
            {"json": json.dumps([WIDE]), "jsonl": f"{json.dumps(WIDE)}\n" * 2, "csv": ",".join(WIDE)}[suffix] + "\n"
        )
    assert "more than the limit of 2,000" in analyst("ingest", path, expect=2).err


@pytest.mark.parametrize(
    "text",
    [
        "mods = " + "[" * 5000 + "]" * 5000,
        "set = " + "{a = " * 5000 + "1" + "}" * 5000,
        "a." * 50_000 + "a = 1",
        "set.error_margin = " + "9" * 5000,
        "[[tables.tec]]\n" + "\n".join(f"{name} = 1" for name in WIDE),
    ],
    ids=["lists", "tables", "keys", "digits", "columns"],
)
def test_a_scenario_past_any_use(analyst, text):
    told = analyst("run", "--year", "2026/27", "--scenario", analyst.write("deep.toml", text), expect=2).err
    assert "deep.toml" in told and len(told) < 1000
