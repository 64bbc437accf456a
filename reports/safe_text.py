"""Keeping users' text as text, in a terminal, in Markdown and in a spreadsheet."""

import re

import polars as pl

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_MARKDOWN = re.compile(r"[][\\`*<>()!#|~&$@]|(?<![a-zA-Z0-9])_|_(?![a-zA-Z0-9])|:(?=//)|(?<=www)\.")
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def printable(text: str) -> str:
    """Control characters are written out, so that none reaches the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def markdown_text(text: str) -> str:
    """Marks that Markdown would act on become character references. An underscore inside a word is not one."""
    return _MARKDOWN.sub(lambda found: f"&#{ord(found[0])};", printable(text))


def spreadsheet_csv(frame: pl.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    if not frame.width:
        return ""
    guarded = frame.with_columns(pl.selectors.string().str.replace(_FORMULA, "'${1}"))
    return guarded.rename(lambda name: re.sub(_FORMULA, r"'\1", name)).write_csv()
