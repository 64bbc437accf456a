"""Formulas in Excel's own syntax, with lower-case names in place of references, and the values that they give.

The text that is written to a cell is the text that is evaluated here, so a formula can be checked before it is written.
Every formula is a constant of this package. Users' text is never part of one.
"""

import ast
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn

_NAME = re.compile(r"\b[a-z][a-z0-9_]*")


def to_penny(formula: str) -> str:
    """As `to_the_penny` rounds: the inner ROUND drops binary noise from a true half."""
    return f"ROUND(ROUND({formula},6),2)"


def to_tariff(formula: str) -> str:
    """As `as_published` rounds."""
    return f"ROUND(ROUND({formula},10),6)"


def _round(value: float, places: int) -> float:
    """A spreadsheet rounds the 15 digits that it would show, with halves away from zero."""
    whole = math.floor(float(f"{abs(value) * 10**places:.15g}") + 0.5)
    return (whole if value > 0 else -whole) / 10**places


def _numbers(*arguments: Any) -> list[float]:
    """A range is a list. A figure that is not known is None here and text in its cell, so ranges skip it."""
    ranges = (argument if isinstance(argument, list) else [argument] for argument in arguments)
    return [value for values in ranges for value in values if value is not None]


def _not_available() -> NoReturn:
    raise ArithmeticError


_FUNCTIONS = {
    "ABS": abs,
    "AND": lambda *tests: all(tests),
    "COUNT": lambda *arguments: len(_numbers(*arguments)),
    "COUNTIF": list.count,
    "ISNUMBER": lambda value: value is not None,
    "MAX": lambda *arguments: max(_numbers(*arguments)),
    "MIN": lambda *arguments: min(_numbers(*arguments)),
    "NA": _not_available,
    "OR": lambda *tests: any(tests),
    "ROUND": _round,
    "SUM": lambda *arguments: math.fsum(_numbers(*arguments)),
    "SUMPRODUCT": lambda left, right: math.fsum(a * b for a, b in zip(left, right, strict=True)),
}


class _LazyIf(ast.NodeTransformer):
    """IF evaluates only the branch that it takes."""

    def visit_Call(self, call: ast.Call) -> ast.expr:
        self.generic_visit(call)
        return ast.IfExp(*call.args) if ast.unparse(call.func) == "IF" else call


@dataclass(frozen=True)
class Formula:
    names: tuple[str, ...]
    text: str  # With {0}, {1} and so on in place of the names.
    function: Callable[..., float]

    def value(self, arguments: list[Any]) -> float | None:
        """None where a spreadsheet would show an error."""
        try:
            return self.function(*arguments)
        except (ArithmeticError, TypeError, ValueError):
            return None


@cache
def parsed(formula: str) -> Formula:
    names = tuple(dict.fromkeys(_NAME.findall(formula)))
    in_python = ast.parse(f"lambda {','.join(names)}: {re.sub('(?<![<>])=', '==', formula)}", mode="eval")
    function = eval(ast.unparse(_LazyIf().visit(in_python)), dict(_FUNCTIONS))
    return Formula(names, "=" + _NAME.sub(lambda name: f"{{{names.index(name[0])}}}", formula), function)
