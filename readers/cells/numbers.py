"""Numbers as people write them: either decimal mark, thousands separators, £, % and accountants' brackets."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

_EITHER = r"^\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*$"  # Its mark may be for decimals or for thousands.


@dataclass
class DecimalMark:
    """A file's decimal mark: given by the user, or learned from the first value that can be read only one way."""

    mark: str | None = None
    semicolons: bool = False  # Where they separate cells, a point may well separate thousands.
    learned: bool = False

    def learn(self, texts: pl.Series) -> None:
        if self.mark is None and (marked := texts.str.contains("[.,]")).any():
            either = texts.str.contains(_EITHER)
            for mark in ",.":
                if (texts.str.contains(_pattern(mark)) & marked & ~either).any():
                    self.mark, self.learned = mark, True

    def learn_from(self, rows: pl.DataFrame) -> None:
        """From the cells that are plain figures with a mark, a column at a time. Two points make a date."""
        if self.mark is None:
            texts = pl.selectors.string()
            figures = texts.filter(texts.str.contains(r"^\s*-?\d*[.,][\d.,]*\s*$") & ~texts.str.contains(r"\..*\."))
            for column in rows.select(figures.implode()):
                if len(found := column[0]):
                    self.learn(found)


def _pattern(mark: str) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    return rf"^\s*[-+]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({point}\d*)?([eE][-+]?\d+)?\s*$"


class Parsed(NamedTuple):
    numbers: pl.Series
    bad: pl.Series  # The cells that are not numbers.
    ambiguous: pl.Series  # Those that could be either of two.
    guessed: bool = False  # Whether any was taken as thousands only because of other figures' decimal mark.


def parse_numbers(texts: pl.Series, mark: DecimalMark, percent: float | None) -> Parsed:
    none = pl.Series([False])
    numbers = texts.cast(pl.Float64, strict=False)
    if numbers.null_count() == texts.null_count() and mark.mark != "," and not mark.semicolons:
        return Parsed(numbers, none, none)
    bare = (
        texts.str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
        .str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
        .str.replace_all("[£\u200b]|^'", "")
        .str.strip_chars()
        .str.replace("^[−–]", "-")
        .str.replace(r"^\((.+)\)$|^([\d.,]+)-$", "-${1}${2}")
    )
    scale = bare.str.ends_with("%").replace_strict({True: percent, False: 1.0}, default=1.0, return_dtype=pl.Float64)
    bare = bare.str.strip_suffix("%").str.strip_chars()
    mark.learn(bare)
    point, group = (",", ".") if mark.mark == "," else (".", ",")
    sound = bare.str.contains(_pattern(point)) | bare.str.contains("(?i)^[-+]?(nan|inf|infinity)$")
    numbers = (
        bare.str.replace_all(group, "", literal=True)
        .str.replace(point, ".", literal=True)
        .cast(pl.Float64, strict=False)
        * scale
    )
    bad = (bare != "") & (~sound | numbers.is_null())
    if mark.mark is None:
        return Parsed(numbers, bad, sound & bare.str.contains("[.,]" if mark.semicolons else ","))
    grouped, either = bare.str.contains(group, literal=True), bare.str.contains(_EITHER)
    if not (mark.learned and grouped.any()) or (grouped & ~either).any():  # Or a figure like 1,234.5 settles it.
        return Parsed(numbers, bad, none)
    # A few decimal commas among many figures like 1.234 may be the mistake.
    outnumbered = point == "," and 0 < bare.str.contains(point, literal=True).sum() < grouped.sum()
    return Parsed(numbers, bad, grouped if outnumbered else none, guessed=True)
