"""Whether a meter's reading is import, export or reactive."""

import re

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.synonyms import plain
from tnuos.readers.unit_names import units_in

IMPORT, EXPORT, OTHER = "import", "export", "other"
NOT_ACTIVE = "they are reactive or apparent, not active energy"
_UNIT = "([km]?wh|[km]w)?"
_CELLS = {
    OTHER: re.compile(r".*(reactive|apparent|[km]va(rh?|h)?).*|r[ie]|q[1-4]|pf|powerfactor"),
    EXPORT: re.compile(
        rf"{_UNIT}(active)?(energy|power)?(ae|exp|export(ed)?|generation)(active)?(energy|power)?{_UNIT}"
    ),
    IMPORT: re.compile(
        rf"{_UNIT}(active)?(energy|power)?(ai|imp|import(ed)?|consumption|usage)(active)?(energy|power)?{_UNIT}"
        rf"|active(energy|power)?{_UNIT}|[km]?wh|[km]w"
    ),
}
_HEADINGS = ("channel", "measurementquantity", "measurementquantityid", "mq", "direction", "flow", "obis", "obiscode")
_EITHER = re.compile(r"i(mp(ort)?)?(or)?e(xp(ort)?)?(flag|indicator)?|importexport.*")
_OBIS = re.compile(r"(?:1-\d:)?([1-9])\.(?:8|9|29)\.\d(?:\*\d+)?")  # The first figure is 1 for import and 2 for export.
_LABEL = "(channel|quantity|mq|direction|flow)( id| name| type)?"  # In a title.
_LABELLED = {IMPORT: "ai|(active )?import", EXPORT: "ae|(active )?export", OTHER: "r[ie]|reactive"}
_LETTERS = {"i": IMPORT, "e": EXPORT}


def of_cell(text: str) -> str | None:
    if code := _OBIS.fullmatch(text):
        return {"1": IMPORT, "2": EXPORT}.get(code[1], OTHER)
    whole = next((channel for channel, words in _CELLS.items() if words.fullmatch(plain(text))), None)
    named = set(re.findall(r"\b(import|export)\b", text.lower()))
    return whole or (named.pop() if len(named) == 1 else None)


def of_heading(heading: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[^A-Za-z]", " ", heading).lower()
    if re.search(r"reactive|apparent|\br[ie]\b", words) or any("va" in unit for unit in units_in(heading)):
        return OTHER
    if re.search(r"export|generat|\b(ae|exp)\b", words):
        return EXPORT
    return IMPORT if re.search(r"import|consumption|\bai\b", words) else None


def _labelled(title: str) -> str | None:
    """The one channel that a title labels, as in `Channel,AE` or `OBIS 2.8.0`."""
    words = re.sub(r"[^a-z]+", " ", title.lower())
    found = {channel for channel, said in _LABELLED.items() if re.search(rf"\b{_LABEL} ({said})\b", words)}
    codes = re.findall(rf"(?i)\b(?:channel|obis|register)(?: code)?\W+({_OBIS.pattern})(?![\d.])", title)
    found |= {of_cell(code) or OTHER for code, _ in codes}
    return found.pop() if len(found) == 1 else None


def of_title(text: str) -> str:
    """A title is believed only where it names one channel outright: `Data export` is not one."""
    words = re.sub(r"[^a-z]+", " ", text.lower())
    if re.search(r"\b(import|consumption|ai)\b", words):
        return IMPORT
    before = "active|channel|quantity|direction|solar|pv|wind|generation"
    if re.search(rf"\b(ae|export (kwh|mwh|mpan|meter|channel)|({before}) export)\b", words):
        return EXPORT
    return OTHER if re.search(r"\b(reactive|kvarh)\b", words) and "kwh" not in words else IMPORT


def of_rows(cells: Cells) -> pl.Series | None:
    """Each row's channel, from every column that says. Reactive beats export, which beats import."""
    named = [name for name in cells.headers if name in _HEADINGS or _EITHER.fullmatch(name)]
    found = [
        name
        for name in cells.unused
        if not re.search("site|name|address|customer|party|file|source|comment|note", name)
        if name in named or cells.holds(name, lambda values: any(map(of_cell, values)) or set(values) == {"I", "E"})
    ]
    remedy = "Give AI or import, AE or export, or RI or RE for reactive. --column channel=HEADING names the column."
    said = [
        cells.by_value(
            name, lambda text: of_cell(text) or _LETTERS.get(text.lower()), pl.String, "is not a channel", remedy
        )
        for name in (["channel"] if "channel" in cells.chosen else found)
        if name in cells.chosen or not cells.holds(name, lambda values: len(values) == 1 and values[0].isdigit())
    ]
    if not said:
        return None
    ranked = (column.cast(pl.Enum([IMPORT, EXPORT, OTHER])).to_physical() for column in said)
    each = pl.Series([IMPORT, EXPORT, OTHER]).gather(pl.select(pl.max_horizontal(*ranked)).to_series())
    if EXPORT in each or OTHER in each:
        cells.refuse_where(each.is_null(), "channel" if "channel" in cells.chosen else found[0], "", remedy)
    return each


def active(cells: Cells) -> tuple[Cells, pl.Series | None]:
    """The rows of active energy, and their channels if the rows say."""
    said = of_rows(cells)
    if said is None:
        return cells, None
    wanted = said.ne_missing(OTHER)
    return cells.keep(wanted, NOT_ACTIVE), said.filter(wanted)


def channel(cells: Cells, heading: str, of_each_row: pl.Series | None) -> pl.Expr:
    """A column that is headed export is export. Otherwise the row says, or the heading, or the title and MPAN's."""
    stated = of_heading(heading)
    if stated != EXPORT and of_each_row is not None:
        return pl.lit(of_each_row).fill_null(IMPORT)
    stated = stated or _labelled(cells.preamble)
    meters = [written for name, written in cells.headers.items() if "mpan" in name]
    titled = of_title(" ".join([cells.preamble, *meters]))
    if not stated and titled == IMPORT and re.search(r"(?i)export|generat|\bae\b", cells.preamble):
        cells.warnings.add("its readings were taken as import. If they are export, put Export in their heading")
    return pl.lit(stated or titled)
