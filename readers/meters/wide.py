"""Site meter exports with a row a day, and a column for each half hour."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from tnuos.readers import headings
from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.clocks import stated_clock
from tnuos.readers.cells.conversion import converted, in_mwh, reading_factor, refuse_scale
from tnuos.readers.cells.intervals import not_half_hourly
from tnuos.readers.cells.layout import Layout
from tnuos.readers.cells.quality import marked, qualities, quality_columns
from tnuos.readers.cells.time_columns import DATE
from tnuos.readers.cells.times import to_utc
from tnuos.readers.meters import channels, readings
from tnuos.readers.meters.days import counted_starts, slots_in_day
from tnuos.readers.meters.owners import id_columns, owners
from tnuos.readers.options import ShapeError, UnsaidError
from tnuos.readers.synonyms import parse_date
from tnuos.readers.unit_names import units_in
from tnuos.schemas.calendar import PERIOD_MINUTES
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.tables import ROW

_CLOCK = r"(\d\d?)[:.](\d\d)(?::00)?\s*([ap]m)?"
_TOKEN = re.compile(rf"{_CLOCK}(?:\s*(?:-|–|to)\s*{_CLOCK})?|(\d+)", re.I)
_MINUTES = {24: 60, 48: 30, 50: 30, 96: 15, 100: 15}  # By the number of columns.
_DAY = 1440
_ROUNDING_MWH = 0.003  # A total may be of readings that were then rounded to 0.1 kWh.


@dataclass(frozen=True)
class _Block:
    """Columns that cover a day."""

    words: str  # What their headings have in common.
    places: list[int]  # In time order.
    stamp: str | None  # Which end of its interval a heading marks; None where they are numbered.
    opens: str = ""  # The first heading, where the day does not start at midnight.

    @property
    def minutes(self) -> int:
        return _MINUTES[len(self.places)]


def _blocks(row: Sequence[str]) -> list[_Block]:
    """Where a heading is repeated, the first is the reading."""
    alike: dict[tuple[str, bool], dict[int, int]] = defaultdict(dict)
    for place, cell in enumerate(row):
        cell = re.sub(r"^(1899-12-3\d|1900-01-01) ", "", cell.strip())
        if tokens := list(_TOKEN.finditer(cell)):
            token = next((one for one in tokens if one[1]), tokens[-1])
            hour = token[1] and (int(token[1]) % 12 + 12 * (token[3].lower() == "pm") if token[3] else int(token[1]))
            value = int(token[7][:9]) if token[7] else int(hour) * 100 + int(token[2])
            alike[_TOKEN.sub(" ", cell).strip(), bool(token[1])].setdefault(value, place)
    return [block for (words, timed), places in alike.items() if (block := _block(words, places, row, timed=timed))]


def _block(words: str, places: dict[int, int], row: Sequence[str], *, timed: bool) -> _Block | None:
    count = len(places)
    if count not in _MINUTES:
        return None
    if not timed and sorted(places) in (list(range(count)), list(range(1, count + 1))):
        return _Block(words, [places[number] for number in sorted(places)], None)
    step, minutes = _MINUTES[count], {value // 100 * 60 + value % 100: place for value, place in places.items()}
    if sorted(minute % _DAY for minute in minutes) != list(range(0, _DAY, step)):
        return None
    first, second, *_, last = minutes
    if (first - second) % _DAY == step:  # They run backward.
        first, last = last, first
    stamp = "end" if _DAY in minutes or (first, last) == (step, 0) else "start"
    ordered = sorted(minutes, key=lambda minute: (minute - (step if stamp == "end" else 0)) % _DAY)
    return _Block(words, [minutes[minute] for minute in ordered], stamp, row[minutes[first]] if first > step else "")


def _wide(cells: Cells) -> Iterator[Batch]:
    names, blocks = list(cells.headers), _blocks(cells.written)
    chosen = _chosen(cells, blocks)
    cells.used.update(names[place] for block in chosen for place in block.places)
    in_blocks = {names[place] for block in blocks for place in block.places}
    rest = {name: heading for name, heading in cells.headers.items() if name not in in_blocks and "#" not in name}
    every, cells = cells, replace(cells, headers=rest)
    day_marks = quality_columns(cells)
    cells.used.update(day_marks)
    cells, of_each_row = channels.active(cells)
    day = cells.first_of(*DATE) or next((name for name in rest if _holds_dates(cells.rows[name])), None)
    if day is None:
        raise ShapeError(f"{cells.label}: it has no column of dates. Give --column date=HEADING.")
    cells.refuse_where(cells.date(day).is_null(), day, "", "Give the date.")
    minutes, each_day = _minutes(cells, chosen[0]), owners(cells).with_columns(day=cells.date(day))
    rows = []
    for block in chosen:
        stated = {unit for at in block.places for unit in units_in(every.headers[names[at]])}
        heading = block.words if stated and stated == units_in(block.words) else " ".join(sorted(stated))
        refuse_scale(cells, every.headers[names[block.places[0]]])
        factor = reading_factor(cells, heading, hours=minutes / 60)
        own = each_day.with_columns(channel=channels.channel(cells, block.words, of_each_row))
        flags = [one for one in blocks if _marks(one, block)]
        whole = replace(cells, headers=every.headers)
        readings_of = [
            converted(replace(cells, headers={names[at]: every.headers[names[at]]}).reading(names[at]), factor)
            for at in block.places
        ]
        unlike = _unlike_total(cells, block, readings_of, factor) if len(chosen) == 1 else False
        slots, doubted = [], pl.lit(unlike) | headings.says_estimated(block.words)
        for slot, mwh in enumerate(readings_of):
            said = marked(mwh, qualities(whole, [*day_marks, *(names[one.places[slot]] for one in flags)]))
            slots.append(
                own.with_columns(
                    slot=slot,
                    mwh=said["mwh"],
                    estimated=pl.when(doubted).then(True).otherwise(said["estimated"]),
                )
            )
        rows.append(_with_starts(cells, pl.concat(slots), block))
    yield from readings.batches(cells, pl.concat(rows), minutes, "site meter, a row a day")


def _marks(flags: _Block, block: _Block) -> bool:
    """Whether one block says how good another's readings are."""
    return _is_flags(flags) and _fits_channel(flags.words, block) and len(flags.places) == len(block.places)


def _fits_channel(heading: str, block: _Block) -> bool:
    """Whether a heading names the block's channel, or none."""
    return headings.channel_of(heading) in (None, headings.channel_of(block.words) or headings.IMPORT)


def _is_flags(block: _Block) -> bool:
    return headings.is_of_quality(block.words) and not units_in(block.words)


def _unlike_total(
    cells: Cells, block: _Block, readings_of: list[pl.Series], factor: pl.Series | float
) -> pl.Series | bool:
    """The days whose readings are over 2% from the row's own total. They are kept, as estimates."""
    totals = [name for name in cells.unused if headings.is_total(cells.headers[name])]
    if len(totals) != 1 or cells.options.readings == "cumulative":
        return False
    heading = cells.headers[totals[0]]
    if not _fits_channel(heading, block):
        return False
    cells.used.update(totals)
    unit = next(iter(units_in(heading) & {"wh", "kwh", "mwh"}), None)
    stated = converted(
        cells.rows[totals[0]].cast(pl.String).cast(pl.Float64, strict=False), in_mwh(unit) if unit else factor
    )
    added = pl.select(pl.sum_horizontal(one.alias(str(at)) for at, one in enumerate(readings_of))).to_series()
    unlike = ((added - stated).abs() > 0.02 * stated.abs() + _ROUNDING_MWH).fill_null(False)
    if unlike.any():
        cells.warnings.add(
            f"the readings of row {listing(cells.rows.filter(unlike)[ROW])} do not add up to column {heading}, so they "
            "were taken as estimates. If they are kW, say so in their headings"
        )
    return unlike


def _chosen(cells: Cells, blocks: list[_Block]) -> list[_Block]:
    """One block of import and one of export. Flags and reactive energy are left unused."""
    by_channel: dict[bool, list[_Block]] = defaultdict(list)
    for block in blocks:
        stated = headings.channel_of(block.words)
        if stated != headings.OTHER and not _is_flags(block):
            by_channel[stated == headings.EXPORT].append(block)
    chosen = [
        max(own, key=lambda block: (not headings.says_estimated(block.words), "wh" in block.words.lower()))
        for own in by_channel.values()
    ]
    if not chosen or len({block.minutes for block in chosen}) > 1:
        raise InputError(f"{cells.label}: it has no one set of columns of active energy. Export kWh by the half hour.")
    if opens := chosen[0].opens:
        raise InputError(
            f"{cells.label}: its days start at {opens}, not midnight. Export it from midnight to midnight."
        )
    return chosen


def _minutes(cells: Cells, block: _Block) -> int:
    if block.stamp:
        cells.stated("stamp", block.stamp, f"its headings run from midnight, so they are {block.stamp} times")
    if block.minutes > PERIOD_MINUTES and cells.options.interval != str(block.minutes):
        raise not_half_hourly(cells, block.minutes, stated=True, can_split=True)
    return int(cells.stated("interval", str(block.minutes), f"its columns are {block.minutes} minutes long"))


def _with_starts(cells: Cells, rows: pl.DataFrame, block: _Block) -> pl.DataFrame:
    clock = stated_clock(cells, block.words) or ("local" if len(block.places) in (50, 100) else None)
    if clock is None:
        raise UnsaidError(
            f"{cells.label}: it does not say what clock it is on. Give --clock gmt or --clock local.", {"clock": "gmt"}
        )
    if block.stamp is None or clock == "gmt":
        spare = (pl.col("slot") >= slots_in_day(clock, block.minutes)) & (pl.col("mwh").fill_null(0) == 0)
        rows = rows.filter(~spare)
        rows = rows.with_columns(start=counted_starts(cells, rows, clock, block.minutes))
    else:
        on_the_clock = pl.col("day").cast(pl.Datetime("us")) + pl.duration(minutes=pl.col("slot") * block.minutes)
        rows = rows.with_columns(start=to_utc(rows.select(clock=on_the_clock, offset=pl.lit(None, pl.Int32)), "local"))
        changed = rows.filter(pl.col("start").is_null() & (pl.col("mwh") != 0)).height
        cells.left_out["01:00 to 02:00 is skipped or repeated when the clocks change"] += changed
    if cells.options.readings == "cumulative" and block.stamp == "start":  # It is read as the interval before ends.
        rows = rows.with_columns(pl.col("start") - pl.duration(minutes=block.minutes))
    return rows.drop_nulls("start").drop("day", "slot")


def _holds_dates(column: pl.Series) -> bool:
    if column.dtype.is_nested():
        return False
    texts = column.drop_nulls().head(5).cast(pl.String).str.strip_chars().str.replace(r"[ T]00:00.*", "")
    return len(texts) > 0 and all(len(text) > 5 and (parse_date(text) or parse_date(text, True)) for text in texts)


LAYOUT = Layout(lambda row: len(row) > 24 and bool(_blocks(row)), _wide, together=id_columns)
