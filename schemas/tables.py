"""What a table is: a dataframely schema with a name and a way of being stored."""

import inspect
import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, reduce
from operator import and_
from typing import Annotated, Any, NamedTuple

import dataframely as dy
import polars as pl

from tnuos.schemas.errors import InputError, cell_error

ROW = "_row"  # While rows are on their way in: the line or row number that the user sees in the file.
PERIOD = ["settlement_date", "settlement_period"]

# How a step declares a table that it reads: a required one, and an optional one, which may have no rows.
OPTIONAL = "optional"
Rows = pl.DataFrame
OptionalRows = Annotated[pl.DataFrame, OPTIONAL]


class Kind(Enum):
    HALF_HOURLY = "half-hourly"  # Series of settlement periods, stored by month.
    TIMED = "timed"  # Rows with a UTC start_time, stored by month.
    REGISTER = "register"
    BY_YEAR = "by year"
    RESULT = "result"
    BETWEEN_STEPS = "between steps"


class _Rule(NamedTuple):
    column: str
    name: str
    passes: pl.Expr  # For each row.
    holds: pl.Expr  # For all of them.


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    schema: type[dy.Schema]
    kind: Kind
    # Rows that share these columns make one set, and a later set replaces the earlier one whole,
    # provided that it has at least `set_size` rows.
    set_key: tuple[str, ...] = ()
    set_size: int = 1
    has_history: bool = False  # Its first column's id may have several rows, whose effective dates do not overlap.
    by_name_only: bool = False  # Its columns are so common that they do not show a file to be this table.
    limits_of: str | None = None  # The input whose limits hold, in its columns of the same names, for a user's rule.
    incidental: bool = False  # A result that needs no tariff or ALF. A run that gives only these has computed nothing.

    @cached_property
    def columns(self) -> dict[str, dy.Column]:
        return self.schema.columns()

    @cached_property
    def dtypes(self) -> pl.Schema:
        return pl.Schema({name: column.dtype for name, column in self.columns.items()})

    @property
    def description(self) -> str:
        return " ".join(inspect.cleandoc(self.schema.__doc__ or "").split())

    @cached_property
    def key(self) -> list[str]:
        """A key with a column that may be empty is marked `in_key`, because dataframely's keys allow none."""
        return [name for name, column in self.columns.items() if column.primary_key] or list(self.marked("in_key"))

    @cached_property
    def series(self) -> list[str]:
        """The columns that tell one half-hourly series from another."""
        return [name for name in self.key if name not in PERIOD]

    @cached_property
    def values(self) -> list[str]:
        return [name for name in self.columns if name not in self.key]

    @cached_property
    def required(self) -> list[str]:
        """The columns that a file must have."""
        return [name for name, column in self.columns.items() if not column.nullable and name not in self.defaults]

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return self.marked("default")

    def marked(self, mark: str) -> dict[str, Any]:
        """The columns that carry a piece of metadata (`default`, `choices`, `identifies`, ...), with its value."""
        marks = {name: (column.metadata or {}).get(mark) for name, column in self.columns.items()}
        return {name: value for name, value in marks.items() if value is not None}

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def complete(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Typed rows in this table's column order, with optional columns filled in and other columns dropped."""
        given, columns = dict(zip(rows.columns, rows.dtypes, strict=True)), []
        for name, dtype in self.dtypes.items():
            if given.get(name) == dtype and not (name in self.defaults and rows[name].has_nulls()):
                continue
            if name not in given and name not in self.required:
                columns.append(self._unstated[name])
                continue
            column = pl.col(name).cast(dtype)
            columns.append(column.fill_null(self.defaults[name]) if name in self.defaults else column)
        rows = rows.with_columns(columns) if columns else rows
        return rows if rows.columns == self.dtypes.names() else rows[self.dtypes.names()]

    @cached_property
    def _unstated(self) -> dict[str, pl.Expr]:
        """Each column as it is in rows that lack it."""
        return {name: pl.lit(self.defaults.get(name), dtype).alias(name) for name, dtype in self.dtypes.items()}

    def with_every_column(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows that pass between steps, with any optional column that they lack. Their other columns stay."""
        lacking = self.dtypes.keys() - rows.columns
        if required := [name for name in self.required if name in lacking]:
            raise InputError(f"{self.name} has lost its {', '.join(required)}. A rule on it must keep those columns.")
        return rows.with_columns(self._unstated[name] for name in sorted(lacking)) if lacking else rows

    def validated(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Computed rows in this table's columns and key order. A broken rule here is a fault in the code."""
        rows = self.complete(rows)
        rows = rows.sort(self.key) if self.key and rows.height > 1 else rows
        repeats = self.key and rows.height > 1 and _repeats_a_neighbour(rows[self.key])
        # dataframely is slow to pass sound rows, but says best what is wrong with others.
        return self.schema.validate(rows) if repeats or self._broken(rows) else rows

    @cached_property
    def _rules(self) -> list[_Rule]:
        return [
            _Rule(name, rule, passes, passes.all().alias(f"{name} {rule}"))
            for name, column in self.columns.items()
            for rule, passes in column.validation_rules(pl.col(name)).items()
        ]

    def _broken(self, rows: pl.DataFrame, only: Container[str] | None = None) -> list[_Rule]:
        rules = [rule for rule in self._rules if only is None or rule.column in only]
        held = rows.select(rule.holds for rule in rules).row(0) if rules else ()
        return [rule for rule, holds in zip(rules, held, strict=True) if not holds]

    def check(self, rows: pl.DataFrame, file: str, only: Container[str] | None = None) -> None:
        """Refuse the first typed row that breaks a column's rule. `rows` has a `ROW` column; keys may repeat."""
        broken = [(rows.filter(~passes), name, rule) for name, rule, passes, _ in self._broken(rows, only)]
        if not broken:
            return
        bad, name, rule = min(broken, key=lambda found: found[0][ROW][0])
        value = bad[name][0]
        if value is None:
            problem = "the cell is empty" if rule == "nullability" else f"an empty cell {_problem(rule)}"
        elif isinstance(value, float) and not abs(value) < float("inf"):
            problem = f"{'NaN' if value != value else 'infinity'} is not a usable number"
        else:
            problem = f"{value!r} {_problem(rule)}" if isinstance(value, str) else f"{value} {_problem(rule)}"
        if name == "settlement_period":
            problem += f" ({bad['settlement_date'][0]})"
        if bad.height > 1:
            problem += f", and {bad.height - 1:,} more rows are like it"
        raise cell_error(file, bad[ROW][0], name, problem, f"Give {self.columns[name].description}.")


def _repeats_a_neighbour(rows: pl.DataFrame) -> bool:
    return bool(reduce(and_, (column[1:].eq_missing(column[:-1]) for column in rows)).any())


def _problem(rule: str) -> str:
    return rule.removeprefix("check__")


def table(kind: Kind, **options: Any) -> Callable[[type[dy.Schema]], type[dy.Schema]]:
    """Register a schema class as a table, under its name in snake case."""

    def register(schema: type[dy.Schema]) -> type[dy.Schema]:
        name = re.sub(r"(?<!^)(?=[A-Z])", "_", schema.__name__).lower()
        REGISTERED[name] = Table(name, schema, kind, **options)
        return schema

    return register


REGISTERED: dict[str, Table] = {}
