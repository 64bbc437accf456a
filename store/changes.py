"""A scenario's changes to the rows of registers and by-year tables."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from tnuos.schemas.errors import InputError, did_you_mean, listing
from tnuos.schemas.origin import SCENARIO
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.scenario import Change
from tnuos.schemas.stated_origin import with_stage
from tnuos.schemas.tables import REGISTERED, ROW, Kind, Table


def spelled_as(changes: Sequence[Change], spellings: Iterable[tuple[str, str, str]]) -> list[Change]:
    """The changes with each id as the store spells it, or else as the first change to have it does."""
    known, spelled = {(kind, folded): spelling for kind, folded, spelling in spellings}, []
    for change in changes:
        ids = {
            name: known.setdefault((kind, " ".join(change.values[name].upper().split())), change.values[name])
            for name, kind in REGISTERED[change.table].marked("identifies").items()
            if name in change.values
        }
        spelled.append(replace(change, values=change.values | ids))
    return spelled


def changed(table: Table, rows: pl.DataFrame, changes: Sequence[Change], year: str) -> pl.DataFrame:
    """The rows with each change made in turn, checked like any input. A change with no charging_year has `year`."""
    if not changes:
        return rows
    added, given = [], dict[tuple[str, str], tuple[object, Change]]()
    for change in changes:
        values: dict[str, Any] = {"charging_year": year} if "charging_year" in table.dtypes else {}
        values |= {name: table.defaults[name] for name in table.key if name in table.defaults}
        values |= {
            name: date.fromisoformat(value) if table.dtypes[name] == pl.Date else value
            for name, value in change.values.items()
        }
        for name, value in values.items():
            key = repr([values.get(one) for one in table.key]).upper()
            first, earlier = given.setdefault((key, name), (value, change))
            if first != value and name not in table.key:
                raise InputError(
                    f"{change.file}, row {change.row}, column {name}: it gives {value}, where {earlier.file}, row "
                    f"{earlier.row} gives {first} for the same row. Take one out."
                )
        typed = {name: pl.lit(value).cast(table.dtypes[name]) for name, value in values.items()}
        picked = pl.all_horizontal(_same(name, values[name], typed[name]) for name in table.key if name in values)
        new_values = _new_origin(table, values) | {
            name: value for name, value in typed.items() if name not in table.key
        }
        touched = rows.filter(picked.fill_null(False)).with_columns(**new_values)
        if touched.is_empty():
            touched = _new_row(table, rows, change, typed).with_columns(**new_values)
            added.append(touched)
        touched = with_stage(table, touched).select(rows.columns)
        table.check(touched.with_columns(pl.lit(change.row).alias(ROW)), change.file)
        rows = pl.concat([rows.filter(~picked.fill_null(False)), touched])
    if table.set_size > 1 and added:
        new = pl.concat(added)
        rows = pl.concat([outlasting(table, rows, new), rows.join(new, on=table.key, how="semi")])
    if table.name == "units":
        _refuse_overlaps(rows, changes)
    return rows.sort(table.key)


def _new_origin(table: Table, given: Container[str]) -> dict[str, pl.Expr]:
    """A changed by-year row is the scenario's. While it keeps any of its figures, it keeps their stage and year."""
    if table.kind is not Kind.BY_YEAR:
        return {}
    replaced = all(name in given for name in table.required if name not in table.key)
    cleared = ["source"] * ("source" in table.dtypes) + ["stage", "from_year"] * replaced
    return {"origin": pl.lit(SCENARIO), **dict.fromkeys(cleared, pl.lit(None, pl.String))}


def _same(name: str, value: object, typed: pl.Expr) -> pl.Expr:
    return pl.col(name).str.to_uppercase() == value.upper() if isinstance(value, str) else pl.col(name) == typed


def _new_row(table: Table, rows: pl.DataFrame, change: Change, typed: dict[str, pl.Expr]) -> pl.DataFrame:
    if lacking := [name for name in table.required if name not in typed]:
        given = {name: change.values[name] for name in table.key if name in change.values}
        name, value = next(iter(given.items()))
        misspelt = isinstance(value, str) and rows[name].dtype == pl.String and value not in rows[name]
        hint = did_you_mean(value, rows[name]) if misspelt else ""
        if not misspelt and len(given) > 1:
            name = list(given)[-1]
            value, hint = f"{value} with {name} {given[name]}", f" Its {name} picks the row, and cannot be changed."
        raise InputError(
            f"{change.file}, row {change.row}, column {name}: {table.name} has no such row for {value}, so this would "
            f"add one.{hint} Correct it, or give its {listing(lacking)} too."
        )
    return table.complete(pl.select(value.alias(name) for name, value in typed.items()))


def _refuse_overlaps(units: pl.DataFrame, changes: Sequence[Change]) -> None:
    ordered, ends = units.sort("bmu_id", "effective_from"), pl.col("effective_to").fill_null(date.max).shift()
    same_unit = pl.col("bmu_id") == pl.col("bmu_id").shift()
    for unit in ordered.filter(same_unit, pl.col("effective_from").fill_null(date.min) <= ends)["bmu_id"].head(1):
        change = next(one for one in reversed(changes) if one.values.get("bmu_id", "").upper() == unit.upper())
        raise InputError(
            f"{change.file}, row {change.row}, column effective_from: this makes two rows of {unit} overlap. "
            "First give the earlier row an effective_to, in a change of its own."
        )
