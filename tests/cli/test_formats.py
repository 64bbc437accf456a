"""Every command that takes --format prints the same figures as a table as it does as JSON."""

import inspect
import json
import re

import pytest

from tnuos.cli.main import app

from fleets import registers

YEAR = ("--year", "2026/27")
HELD = {"quote", "forecast", "sql", "ingest", "compare", "publish", "bridge", "findings", "tariffs"}


def printed_tables(text):
    """Each table in the output, as rows by column name. The line of dashes marks the columns."""
    tables = []
    for block in text.split("\n\n"):
        lines = block.splitlines()
        for place, line in enumerate(lines):
            if re.fullmatch(r"-+(  -+)*", line):
                spans = [slice(*dashes.span()) for dashes in re.finditer("-+", line)]
                names = [lines[place - 1][span].strip() for span in spans]
                tables.append(
                    [dict(zip(names, (row[span].strip() for span in spans), strict=True)) for row in lines[place + 1 :]]
                )
    return tables


def shows(cell, value):
    if isinstance(value, float):
        return float(cell.replace(",", "")) == pytest.approx(value, abs=0.51 * 10 ** -len(cell.partition(".")[2]))
    return cell == ("" if value is None else json.dumps(value) if isinstance(value, bool) else str(value))


def assert_same(analyst, *arguments):
    (table,), rows = printed_tables(analyst(*arguments).out), json.loads(analyst(*arguments, "--format", "json").out)
    for row in rows:  # An ingest's table has these in lines below it.
        row.pop("not_used", None)
    assert [list(row) for row in table] == [list(row) for row in rows]
    for shown, row in zip(table, rows, strict=True):
        assert all(shows(shown[name], value) for name, value in row.items()), (shown, row)
    return len(rows)


def test_every_command_with_a_format_is_held_here():
    commands = [command.callback for command in app.registered_commands]
    assert {one.__name__ for one in commands if "format" in inspect.signature(one).parameters} == HELD


def test_sql(analyst):
    for mod in ("baseline", "no-floor", "cmp440-wacm1"):
        analyst("run", *YEAR, "--mod", mod)
    assert assert_same(analyst, "sql", "SELECT 1 AS n UNION ALL SELECT 2") == 2
    assert assert_same(analyst, "sql", "FROM revenue") == 3 * 8
    assert assert_same(analyst, "sql", "FROM demand_tariffs") == 3 * 14
    assert assert_same(analyst, "sql", "FROM metered") == 0


def test_a_long_answer_in_many_batches_says_that_it_is_cut(analyst):
    analyst("run", *YEAR)
    shown = analyst("sql", " UNION ALL ".join(["FROM range(400)"] * 3))
    assert len(printed_tables(shown.out)[0]) == 1000 and "first 1,000 rows" in shown.err


def test_ingest(analyst):
    analyst.write("in/stations.csv", "station_id,generation_zone\nS,1")
    analyst.write("in/metered.csv", "bmu_id,settlement_date,settlement_period,metered_mwh\nA,2026-01-01,1,1")
    assert assert_same(analyst, "ingest", analyst.folder / "in", "--dry-run") == 2


def test_compare(analyst):
    analyst.ingest(**registers(1, "W,S,onshore_wind,100 B,S,battery,25", "S,2026-04-01,100"))
    arguments = ("compare", *YEAR, "--mod", "cmp316-wacm1", "--mod", "cmp440-original")
    rows = json.loads(analyst(*arguments, "--format", "json").out)
    changed = [row for row in rows if row["change"] != 0]
    shown = [list(row.values()) for table in printed_tables(analyst(*arguments).out) for row in table]
    (everywhere,) = [cells for cells in shown if cells[:2] == ["all", "adjustment_gbp_per_kw"]]
    adjustments = [row for row in changed if row["measure"] == "adjustment_gbp_per_kw"]
    assert len(adjustments) == 27 and shows(everywhere[4], adjustments[0]["change"]) and len(changed) > 100
    for row in (row for row in changed if row not in adjustments):
        figures = [row[name] for name in ("baseline", "modified", "change", "change_pct")]
        alike = (cells[-5:-1] if row["status"] else cells[-4:] for cells in shown if cells[0] == row["id"])
        assert any(all(map(shows, cells, figures)) for cells in alike), row


def test_quote(analyst):
    arguments = ("quote", *YEAR, "--at", "Whitelee", "--tec", 90, "--unit", "ccgt_chp:90", "--unit", "battery:9")
    assert assert_same(analyst, *arguments) == 3


def test_bridge_findings_and_tariffs(analyst):
    def both(*arguments):
        return analyst(*arguments).out, json.loads(analyst(*arguments, "--format", "json").out)

    analyst.ingest(**registers(1, "W,S,onshore_wind,100", "S,2020-04-01,100"))
    shown, rows = both("bridge", "S", "--year", "2027/28")
    assert len(rows) > 1 and all(re.search(f"{row['cause']} +{row['gbp']:,.2f}", shown) for row in rows)
    shown, rows = both("findings", "S", *YEAR)
    assert len(rows) > 1 and all(row["message"] in shown for row in rows)
    shown, rows = both("tariffs", "residual", "--from", "2026/27", "--to", "2027/28")
    assert len(rows) == 44 and all(f"{row['tariff']:,.6f}" in shown for row in rows)


def test_forecast(analyst):
    analyst.ingest(**registers(1, "W,S,onshore_wind,100", "S,2026-04-01,100"))
    arguments = ("forecast", "S", "--from", "2026/27", "--to", "2027/28")
    (table,), rows = printed_tables(analyst(*arguments).out), json.loads(analyst(*arguments, "--format", "json").out)
    assert len(rows) == 2
    for shown, row in zip(table, rows, strict=True):
        assert "total_gbp" in shown and all(shows(cell, row[name]) for name, cell in shown.items())


def test_publish(analyst):
    def edition(total, *options):
        analyst.ingest(parameters=f"charging_year,name,value\n2026/27,total_revenue_gbp,{total}")
        return analyst("publish", *YEAR, "--stage", "draft", *options).out

    edition(7e9)
    (table,) = printed_tables(edition(8e9))
    edition(7e9)
    rows = json.loads(edition(8e9, "--format", "json"))
    assert (len(table), len(rows)) == (10, 22)
    for shown, row in zip(table, rows, strict=False):
        assert list(shown) == list(row) and all(shows(shown[name], value) for name, value in row.items())
