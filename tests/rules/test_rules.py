"""Runs the cases in this folder's TOML files against the pure charging rules. README.md here has their form."""

import inspect
import re
import tomllib
from datetime import date
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import BETWEEN_STEPS, INPUTS, RESULTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.series import slot_range

import chains

RULES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.toml"))}
DTYPES = {name: dtype for table in (BETWEEN_STEPS | RESULTS | INPUTS).values() for name, dtype in table.dtypes.items()}
DTYPES |= dict.fromkeys(("first_slot", "end_slot", "due_slot", "unread"), pl.Int64)
DTYPES |= {"site_row": pl.Int32, "winter_complete": pl.Boolean}
NOT_KNOWN, REPEATS = "not known", "times"


def is_case(value):
    return isinstance(value, dict) and bool({"answer", "refusal"} & value.keys())


def cases():
    for file, rules in RULES.items():
        for rule, entries in rules.items():
            shared = {name: value for name, value in entries.items() if not is_case(value)}
            for name, case in entries.items():
                assert " " not in name or is_case(case), f"{file}.toml: the case {name!r} has no answer or refusal."
                if is_case(case):
                    yield pytest.param(shared | case, id=re.sub(r"\W+", "_", f"{file} {rule} {name}", flags=re.A))


def cell(text):
    if text in ("", "true", "false"):
        return {"": None, "true": True, "false": False}[text]
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    if period := re.fullmatch(r"(\d{4}-\d\d-\d\d) p(\d+)", text):
        day = date.fromisoformat(period[1])
        return slot_range(day, day)[int(period[2]) - 1]
    return float(text) if re.fullmatch(r"-?[\d_]+(\.\d+)?", text) else text


def lines(text):
    heading, *rows = ([part.strip() for part in line.split("|")] for line in text.strip("\n").splitlines())
    return heading, [dict(zip(heading, map(cell, row), strict=True)) for row in rows]


def table(name, text):
    """An input table gains its optional columns. A row with `times` stands for that many."""
    heading, rows = lines(text)
    rows = [row for row in rows for _ in range(int(row.get(REPEATS, 1)))]
    found = pl.DataFrame({column: [row[column] for row in rows] for column in heading if column != REPEATS})
    dtypes = DTYPES | dict(INPUTS[name].dtypes if name in INPUTS else {})
    found = found.with_columns(
        pl.col(column).str.to_datetime(time_zone="UTC") if dtype == pl.Datetime else pl.col(column).cast(dtype)
        for column in found.columns
        if (dtype := dtypes.get(column))
    )
    if {"first_slot", "end_slot"} <= set(heading):
        found = found.with_columns(periods=pl.col("end_slot") - pl.col("first_slot"))
    if name not in INPUTS:
        return found
    lacking = INPUTS[name].dtypes.keys() - found.columns
    return found.with_columns(pl.lit(INPUTS[name].defaults.get(one), dtypes[one]).alias(one) for one in lacking)


def argument(name, value):
    if name == "year":
        return ChargingYear.parse(value)
    if name == "on_transmission":
        return pl.Series(value)
    if isinstance(value, str) and "\n" in value:
        return table(name, value)
    if isinstance(value, dict):
        return {key: argument(key, one) for key, one in value.items()}
    return None if value == NOT_KNOWN else value


def worked_out(function, **given):
    module, _, name = function.rpartition(".")
    function = getattr(import_module(f"tnuos.{module}") if module else chains, name)
    parameters = inspect.signature(function).parameters
    arguments = {name: INPUTS[name].empty() for name in parameters if name in INPUTS and parameters[name].default}
    arguments |= {"year": ChargingYear(2026)} if "year" in parameters else {}
    arguments |= {name: argument(name, value) for name, value in given.items()}
    if "columns" not in arguments:
        return function(**arguments)
    columns = arguments.pop("columns")
    expression = function(**{name: pl.col(name) for name in parameters if name in columns}, **arguments)
    return columns.select(expression).to_series().to_list()


def assert_same(found, answer, within, in_order):
    if isinstance(found, pl.DataFrame):
        heading, rows = lines(answer)
        found = found.select(heading).to_dicts()
        if not in_order:
            found, rows = (sorted(some, key=lambda row: [*map(sortable, row.values())]) for some in (found, rows))
        assert len(found) == len(rows), found
        for one, row in zip(found, rows, strict=True):
            assert_same(one, row, within, in_order)
    elif isinstance(answer, dict):
        for name, value in answer.items():
            assert_same(found[name], value, within, in_order)
    elif isinstance(answer, list):
        for one, value in zip(found, answer, strict=True):
            assert_same(one, value, within, in_order)
    elif isinstance(answer, int | float) and not isinstance(answer, bool):
        assert found is not None and abs(found - answer) <= max(within, 1e-13 * abs(answer)), (found, answer)
    else:
        assert found == (None if answer == NOT_KNOWN else answer)


def sortable(value):
    return ("", round(value, 4)) if isinstance(value, int | float) else (str(value), 0)


@pytest.mark.parametrize("case", list(cases()))
def test_case(case):
    given = {name: value for name, value in case.items() if name not in ("answer", "refusal", "within", "in_order")}
    if "refusal" in case:
        with pytest.raises(InputError, match=re.escape(case["refusal"])):
            worked_out(**given)
    else:
        assert_same(worked_out(**given), case["answer"], case.get("within", 1e-9), case.get("in_order", False))
