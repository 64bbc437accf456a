"""A scenario's changes to the rows of registers and by-year tables."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import polars as pl

from tnuos.schemas.errors import InputError, did_you_mean, listing
from tnuos.schemas.origin import SCENARIO
from tnuos.schemas.overlaps import first_overlap, outlasting
from tnuos.schemas.scenario import Change
from tnuos.schemas.stated_origin import with_stage
from tnuos.schemas.tables import REGISTERED, ROW, Kind, Table

Row = dict[str, Any]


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


class _Rows:
    """A table's rows as a scenario changes them. Text keys match in any case."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self.all: list[Row] = rows.to_dicts()
        self._by_columns: dict[tuple[str, ...], defaultdict[tuple[object, ...], list[Row]]] = {}

    def picked(self, key: Row) -> list[Row]:
        columns = tuple(key)
        if columns not in self._by_columns:
            self._by_columns[columns] = defaultdict(list)
            for row in self.all:
                self._by_columns[columns][_folded(row, columns)].append(row)
        return list(self._by_columns[columns][_folded(key, columns)])

    def add(self, row: Row) -> None:
        self.all.append(row)
        for columns, index in self._by_columns.items():
            index[_folded(row, columns)].append(row)


def _folded(row: Row, columns: Sequence[str]) -> tuple[object, ...]:
    return tuple(value.upper() if isinstance(value, str) else value for value in map(row.get, columns))


def changed(table: Table, rows: pl.DataFrame, changes: Sequence[Change], year: str) -> pl.DataFrame:
    """The rows with each change made in turn, checked like any input. A change with no charging_year has `year`."""
    if not changes:
        return rows
    typed, current, added = [_values(table, change, year) for change in changes], _Rows(rows), []
    _refuse_conflicts(table, changes, typed)
    touched: defaultdict[str, list[Row]] = defaultdict(list)
    for change, values in zip(changes, typed, strict=True):
        if not (picked := current.picked({name: values[name] for name in table.key if name in values})):
            _refuse_partial_row(table, current.all, change, values)
            picked = [dict.fromkeys(rows.columns) | table.defaults | values]
            current.add(*picked)
            added += picked
        for row in picked:
            row |= _new_origin(table, values, row) | {
                name: one for name, one in values.items() if name not in table.key
            }
            touched[change.file].append(row | {ROW: change.row})
    for file, made in touched.items():
        table.check(with_stage(table, pl.DataFrame(made, {**rows.schema, ROW: pl.Int64})), file)
    rows = with_stage(table, pl.DataFrame(current.all, rows.schema))
    if table.set_size > 1 and added:
        new = pl.DataFrame(added, rows.schema)
        rows = pl.concat([outlasting(table, rows, new), rows.join(new, on=table.key, how="semi")])
    if table.has_history:
        _refuse_overlaps(table, rows, changes)
    return rows.sort(table.key)


def _values(table: Table, change: Change, year: str) -> Row:
    values: Row = {"charging_year": year} if "charging_year" in table.dtypes else {}
    values |= {name: table.defaults[name] for name in table.key if name in table.defaults}
    for name, value in change.values.items():
        kind = date if table.dtypes[name] == pl.Date else datetime if table.dtypes[name] == pl.Datetime else None
        values[name] = kind.fromisoformat(value) if kind else value
    return values


def _refuse_conflicts(table: Table, changes: Sequence[Change], typed: Sequence[Row]) -> None:
    given: dict[tuple[object, str], tuple[object, Change]] = {}
    for change, values in zip(changes, typed, strict=True):
        key = _folded(values, table.key)
        for name, value in values.items():
            first, earlier = given.setdefault((key, name), (value, change))
            if first != value and name not in table.key:
                raise InputError(
                    f"{change.file}, row {change.row}, column {name}: it gives {value}, where {earlier.file}, row "
                    f"{earlier.row} gives {first} for the same row. Take one out."
                )


def _new_origin(table: Table, given: Container[str], row: Row) -> Row:
    """A changed by-year row is the scenario's. While it keeps any of its figures, it keeps their stage and year."""
    if table.kind is not Kind.BY_YEAR:
        return {}
    replaced = all(name in given for name in table.required if name not in table.key)
    cleared = ["source"] * ("source" in table.dtypes and (replaced or row["origin"] != SCENARIO))
    return {"origin": SCENARIO, **dict.fromkeys(cleared + ["stage", "from_year"] * replaced)}


def _refuse_partial_row(table: Table, rows: list[Row], change: Change, values: Row) -> None:
    if lacking := [name for name in table.required if name not in values]:
        given = {name: change.values[name] for name in table.key if name in change.values}
        name, value = next(iter(given.items()))
        known = [row[name] for row in rows]
        misspelt = table.dtypes[name] == pl.String and value not in known
        hint = did_you_mean(value, known) if misspelt else ""
        if not misspelt and len(given) > 1:
            name = list(given)[-1]
            value, hint = f"{value} with {name} {given[name]}", f" Its {name} picks the row, and cannot be changed."
        raise InputError(
            f"{change.file}, row {change.row}, column {name}: {table.name} has no such row for {value}, so this would "
            f"add one.{hint} Correct it, or give its {listing(lacking)} too."
        )


def _refuse_overlaps(table: Table, rows: pl.DataFrame, changes: Sequence[Change]) -> None:
    if overlap := first_overlap(table, rows):
        name = overlap[0][table.key[0]]
        change = next(one for one in reversed(changes) if one.values.get(table.key[0], "").upper() == name.upper())
        raise InputError(
            f"{change.file}, row {change.row}, column effective_from: this makes two rows of {name} overlap. "
            "First give the earlier row an effective_to, in a change of its own."
        )
