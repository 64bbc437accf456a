"""The default output: the answer first, then at most three caveats, all within the terminal."""

import json
import re

import polars as pl
import pytest

import tnuos
from tnuos.cli.layout import laid_out
from tnuos.reports.answers import about

from fleets import YEAR, output, registers
from support import Analyst


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("real"))
    analyst("fleet")
    return analyst


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        (7_610_050_860.92, "£7.61bn"),
        (4_192_523.24, "£4.19m"),
        (999_700, "£1.00m"),
        (-656_414.69, "-£656,000"),
        (12.5, "£12.50"),
    ],
)
def test_amounts_are_in_units_that_suit_them(amount, words):
    assert about(amount) == words


def test_a_bill_comes_first_with_its_range(real):
    first = real("explain", "Pembroke", *YEAR, brief=True).out.splitlines()[0]
    assert re.fullmatch(r"Pembroke Power Station pays £4\.19m in 2026/27 \(estimated, -£[\d.]+m to £[\d.]+m\)\.", first)


def test_three_caveats_are_shown_and_the_command_that_has_the_rest_works(real):
    *caveats, last = re.split(r"\n(?! )", real("run", *YEAR, brief=True).err.strip())
    assert len(caveats) == 3 and re.match(r"There are 2 more:\s+tnuos findings --year 2026/27 --store", last)
    stakes = [row["at_stake_gbp"] for row in json.loads(real("findings", *YEAR, "--format", "json").out)]
    known = [stake for stake in stakes if stake is not None]
    assert len(stakes) == real.value("SELECT count(*) FROM findings WHERE scenario = 'baseline'")
    assert stakes[: len(known)] == sorted(known, reverse=True)
    listed = real("findings", *YEAR, brief=True).out
    assert all(
        code in listed for (code,) in real.rows("SELECT DISTINCT code FROM findings WHERE scenario = 'baseline'")
    )


def test_a_comparison_names_the_few_payers_that_make_it_and_their_doubts(real):
    shown = real("compare", *YEAR, "--mod", "cmp316-wacm1", brief=True)
    out, err = (" ".join(text.split()) for text in (shown.out, shown.err))
    assert "rises and falls are at Drax Power Station (-£960,000), Iron Acton" in out and "Without those" in out
    assert "DRAX POWER LIMITED" in out and "Iron Acton: Its units come to 101.9 MW of its 120.0 MW" in err


def test_a_comparison_gives_the_total_without_the_doubtful_bills(analyst):
    tables = registers(
        1, "A,SURE,onshore_wind,100 B,UNREAD,onshore_wind,300", "SURE,2010-04-01,100 UNREAD,2010-04-01,300"
    )
    analyst.ingest(**tables, **output(("A", "2020-04-01", "2025-03-31", 40)))
    sides = ("--set", "adjustment_gbp_per_kw=-1.47676")  # £1/kW above NESO's.
    out = " ".join(analyst("compare", *YEAR, *sides, brief=True).out.split())
    assert "2 payers pay £400,000 more" in out and "Without any bill that is in doubt, it is +£100,000." in out


def test_a_near_name_is_suggested_and_the_store_is_named(real):
    for command in ("explain", "findings", "bridge"):
        error = real(command, "Pembrok", *YEAR, expect=2).err
        assert "Did you mean Pembroke Power Station" in error and str(real.store) in error


def test_tariffs_has_a_year_to_a_column(analyst):
    shown = analyst("tariffs", "nhh", "--from", "2025/26", "--to", "2027/28", brief=True).out
    assert re.search(r"14  South Western +[\d.]+ +2\.071095 +[\d.]+\n", shown) and "estimated in 2027/28" in shown


def test_a_table_too_wide_keeps_its_digits_and_its_status():
    rows = pl.DataFrame(
        {
            "same": "x" * 30,
            "name": ["a b " * 20, "c"],
            **{f"n{n}_gbp": [1e9, n] for n in range(6)},
            "status": ["complete", "estimated"],
        }
    )
    table = laid_out(rows, rows.columns, 80)
    lines = [*table.head, *(line for row in table.rows for line in row)]
    assert max(map(len, lines)) <= 80 and "1,000,000,000.00" in lines[2] and lines[-1].endswith("estimated")
    assert table.notes[0].startswith("In every row: same is") and "n5_gbp" in table.notes[1]


def test_an_ingest_keeps_the_warnings_that_it_folds(analyst):
    for name in "ABCDE":
        analyst.write(f"in/{name}.csv", f"bmu_id,settlement_date,settlement_period,metered_mwh\n{name},2026-01-01,1,1")
    shown = analyst("ingest", analyst.folder / "in", brief=True)
    assert shown.err.count("Warning:") == 3 and "There are 2 more" in shown.err
    assert (analyst.store / "last-ingest.txt").read_text().count("periods are missing") == 5


def test_a_notebook_finds_the_functions_and_displays_an_explanation(real):
    functions = [getattr(tnuos, name) for name in dir(tnuos) if name.islower() and name.isalpha()]
    assert len(functions) == 17 and all("Args:" in one.__doc__ and "Example:" in one.__doc__ for one in functions)
    text = tnuos.explain("Pembroke", "2026/27", store=real.store)
    assert isinstance(text, str) and repr(text) == text and text.startswith("Pembroke Power Station pays")
    guide = real.rows("SELECT name FROM guide")
    assert len(guide) == 10 and set(guide) <= set(real.rows("SHOW TABLES"))
