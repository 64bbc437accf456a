"""A file's columns, and the account of which have been used, what was left out and what was noticed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import polars as pl

from tnuos.readers.cells.numbers import DecimalMark
from tnuos.readers.options import ReadOptions
from tnuos.schemas.errors import InputError, cell_error
from tnuos.schemas.tables import ROW

_FEW_VALUES = 24
ERROR_CELL = r"#(N/A|DIV/0!|REF!|NAME\?|NUM!|NULL!|VALUE!|SPILL!|CALC!)"
_SPACES = " \t\n\r\xa0\u200b\ufeff"


@dataclass
class Columns:
    """A batch of rows below a header. Columns go by their `plain` names."""

    label: str
    rows: pl.DataFrame
    headers: dict[str, str]  # Each plain name as the file writes it.
    options: ReadOptions
    mark: DecimalMark
    preamble: str = ""  # The text above the header, and any footer.
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)  # The columns that have been read, in this batch or an earlier one.
    chosen: frozenset[str] = frozenset()  # The columns that --column named.
    written: Sequence[str] = ()  # The header's cells, empty ones too.
    folder_keys: Sequence[str] = ()  # The headings of the columns that come from `key=value` folders.
    _distinct: dict[str, tuple[pl.DataFrame, pl.Series]] = field(default_factory=dict, init=False)

    def distinct(self, name: str) -> pl.Series:
        """A column's values, each once. A layout asks several questions of the same columns."""
        if name not in self._distinct or self._distinct[name][0] is not self.rows:
            self._distinct[name] = self.rows, self.rows[name].unique().drop_nulls()
        return self._distinct[name][1]

    @property
    def unused(self) -> list[str]:
        """The columns that nothing has read, but for empty ones with no heading."""
        unread = (name for name in self.headers if name not in self.used)
        return [name for name in unread if not name.startswith("column") or self.rows[name].count()]

    def stated(self, option: str, value: str, why: str) -> str:
        """The file's own statement. An option that agrees with it is used, and one that does not is overruled."""
        given: str | None = getattr(self.options, option)
        if given and given.partition("-")[0] == value:  # `local-ordered` is a kind of `local`.
            self.options.use(option)
            return given
        self.overrule(option, why)
        return value

    def mentioned(self, option: str, value: str) -> str:
        """What a title or a footer only mentions, as a name may. An option comes before that."""
        given: str | None = self.options.use(option)
        if given is None:
            self.warnings.add(f"its {option} was taken as {value}, from its title or footer. If not, give --{option}")
        elif not given.startswith(value):
            self.warnings.add(f"its title or footer suggests {value}, but its {option} was taken as {given}")
        return given or value

    def overrule(self, option: str, why: str) -> None:
        if typed := self.options.given().get(option):
            self.warnings.add(f"{typed} was not used, because {why}")

    def holds(self, name: str, test: Callable[[list[str]], bool]) -> bool:
        """Whether a column is text with a few distinct values that pass a test. Looking is not using."""
        if self.rows[name].dtype not in (pl.String, pl.Categorical, pl.Enum):
            return False
        if self.rows[name].gather_every(1 + self.rows.height // 1000).n_unique() > _FEW_VALUES + 1:
            return False
        distinct = self.distinct(name)
        values = [text.strip(_SPACES) for text in distinct] if len(distinct) <= _FEW_VALUES else []
        return any(values) and test([text for text in values if text])

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.headers), None)

    def keep(self, wanted: pl.Series, why: str | None = None) -> Self:
        """Some of the rows. With a reason, the others are counted as left out."""
        rows = self.rows.filter(wanted.fill_null(False))
        return replace(
            self, rows=rows, left_out=self.left_out + Counter({why: self.rows.height - rows.height} if why else {})
        )

    def refuse_where(
        self, bad: pl.Series, name: str, problem: str, remedy: str, kind: Callable[[str], InputError] = InputError
    ) -> None:
        if bad.any():
            row, value = self.rows.filter(bad).select(ROW, pl.col(name).cast(pl.String)).row(0)
            said = "the cell is empty" if value is None else f"{value[:80]!r} {problem}"
            raise kind(str(cell_error(self.label, row, self.headers[name], said, remedy)))

    def _use(self, name: str) -> pl.Series:
        column = self.rows[name]
        repeats = [other for other in self.headers if other.startswith(f"{name}#")]
        self.used.update([name, *repeats])
        if not all(self.rows[other].equals(column) for other in repeats):
            raise InputError(f"{self.label}, column {self.headers[name]}: two columns have this name. Remove one.")
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object, pl.Duration):
            raise InputError(f"{self.label}, column {self.headers[name]}: it holds {column.dtype}. Give plain values.")
        return column

    def by_value(
        self, name: str, parse: Callable[[str], Any], dtype: Any, problem: str = "", remedy: str = ""
    ) -> pl.Series:
        """Parse each distinct value once. Blank is null, and a value that parses to None is refused."""
        column = self._use(name)
        if column.dtype == pl.Categorical:
            distinct = self.distinct(name)
        else:
            column = column.cast(pl.String).cast(pl.Categorical)
            distinct = column.unique().drop_nulls()
        texts = [unicodedata.normalize("NFC", text.strip(_SPACES)) for text in distinct]
        if errors := [text for text in distinct if re.fullmatch(ERROR_CELL, text.strip())]:
            self.refuse_where(column.is_in(errors), name, "is a spreadsheet's error", "Correct the cell, or empty it.")
        values = [parse(text) if text else None for text in texts]
        if dtype == pl.Categorical and values == distinct.to_list():
            return column
        bad = pl.Series(
            [bool(text) and value is None for text, value in zip(texts, values, strict=True)], dtype=pl.Boolean
        )
        codes, known = column.to_physical(), distinct.to_physical()
        if bad.any():
            self.refuse_where(codes.is_in(known.filter(bad).implode()), name, problem, remedy)
        return codes.replace_strict(known, pl.Series(values, dtype=dtype), default=None, return_dtype=dtype)
