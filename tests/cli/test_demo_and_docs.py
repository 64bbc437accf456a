"""The demo, its report, and every command and query in the docs."""

import re
import shlex
import shutil
import subprocess
import sys

import nbclient
import nbformat
import openpyxl
import pytest

from tnuos.cli.main import app, main

import table_docs
from support import ROOT, Analyst


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("demo"))
    assert "cmp440-original against the baseline" in analyst("demo").out
    return analyst


def test_the_sample_has_every_kind_of_payer(demo):
    where = "WHERE scenario = 'baseline' AND charging_year = '2026/27'"
    kinds = (
        "SELECT count(DISTINCT generation_zone), count(DISTINCT tariff_class), bool_or(wider_gbp < 0), "
        "bool_or(provisional)"
    )
    assert demo.rows(f"{kinds} FROM generation_charges {where}") == [(27, 4, True, False)]
    assert demo.value(f"SELECT count(DISTINCT (demand_class, final_demand)) FROM demand_volumes {where}") == 3
    assert (
        demo.value(f"SELECT round(circuit_gbp_per_kw, 2) FROM local_charges {where} AND station_id = 'GEN_A'") == 3.66
    )
    assert demo.rows(f"SELECT station_id FROM local_charges {where} AND pea_gbp > 0") == [("GEN_C",)]


def test_the_real_fleet_keeps_out_of_the_demos_store(demo):
    assert "synthetic" in demo("fleet", expect=2).err


def test_the_report_has_every_section_and_links_to_nothing_outside(demo):
    page = (demo.store / "report" / "report.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[:5] == [
        "Bills",
        "CMP316 (WACM1)",
        "CMP440 (Original)",
        "Map",
        "Over the years",
    ]
    for text in ("recover £7.61bn", "its Triads", "The bills, added up", "than in 2025/26", "have no real place"):
        assert text in page
    assert not re.search(r'<link|src=|href="[^#]', page)


def test_the_workbook_has_real_numbers(demo):
    sheet = openpyxl.load_workbook(demo.store / "report" / "charges.xlsx")["Demand tariffs"]
    assert (sheet.freeze_panes, sheet["D3"].value) == ("C4", "HH (£/kW)")
    assert (sheet["C17"].value, sheet["D17"].value, sheet["D17"].number_format) == (
        "South Western",
        14.130209,
        "#,##0.000000",
    )


PAGES = [path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if b"```" in path.read_bytes()]


def assert_printed(shown, printed):
    """Each line that a page shows is one that its last commands printed, on whatever day they ran."""
    shown, printed = (re.sub(r"of \d{4}-\d\d-\d\d", "of DATE", text).splitlines() for text in (shown, printed))
    assert not [line for line in shown if line not in ("", "...", *printed)]


def assert_fits(command, printed):
    lines = printed.splitlines()
    assert max(map(len, lines)) <= 100 and (len(lines) <= 40 or " explain " in command), command


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_docs_examples_run(demo, page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TNUOS_STORE", str(shutil.copytree(demo.store, tmp_path / "demo")))
    said = ""
    for language, name, text in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
        if language == "text":
            assert_printed(text, said)
        elif language in ("csv", "toml"):
            (tmp_path / name).write_text(text)
        elif language == "sql":
            assert demo.sql(text), text
        elif language == "python":
            exec(text, {})
            assert capsys.readouterr().out
        said = "" if language == "sh" else said
        for line in text.splitlines() if language == "sh" else ():
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(line)[1:])
            printed = capsys.readouterr()
            assert (stop.value.code, bool(printed.out)) == (0, True), printed.err
            said += printed.out + printed.err
            if page.name == "README.md":
                assert_fits(line, printed.out + printed.err)


def test_the_notebook_runs_and_shows_what_it_prints(tmp_path):
    def shown(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        data = [output.get("data", {"text/plain": output.get("text")}) for output in outputs]
        return ["a plot" if "image/png" in one else " ".join(one["text/plain"].split()) for one in data]

    notebook = nbformat.read(ROOT / "docs/tutorials/parquet-to-charges.ipynb", as_version=4)
    saved = shown(notebook)
    assert shown(nbclient.execute(notebook, cwd=tmp_path, coalesce_streams=True)) == saved
    assert saved.count("a plot") == 3 and (tmp_path / "charges" / "bills.parquet").exists()


def test_the_tables_page_is_current():
    assert table_docs.PAGE.read_text(encoding="utf-8") == table_docs.page()


def test_help_has_examples_and_loads_nothing_heavy():
    assert all("Example: tnuos " in command.callback.__doc__ for command in app.registered_commands)
    traced = subprocess.run(
        [sys.executable, "-X", "importtime", "-Pm", "tnuos", "run", "--help"], capture_output=True, text=True
    )
    assert "Example" in traced.stdout and not re.search(r"\| +(prefect|altair|polars|duckdb)$", traced.stderr, re.M)


def test_each_rule_links_to_a_function_and_cases_that_exist():
    links = [
        (name, page.parent / target)
        for page in ROOT.glob("docs/**/*.md")
        for name, target in re.findall(r"^\[`?([\w ]+)`?\]: (\S+)$", page.read_text(encoding="utf-8"), re.M)
    ]
    assert len(links) > 50
    for name, target in links:
        assert ("answer" if name.endswith(" cases") else f"def {name}(") in target.read_text(encoding="utf-8"), name
