"""Elexon's settlement (P114) data: raw CDCA-I029, I030 and I042, the ABV, AGV and GP9 CSVs, and parsed S0142."""

from collections.abc import Iterator

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.layout import Layout, having
from tnuos.readers.cells.quality import marked, qualities, quality_columns
from tnuos.readers.elexon.records import counted_records, fields
from tnuos.readers.formats.grids import Grid
from tnuos.readers.options import ReadOptions
from tnuos.schemas.errors import InputError

_WHEN = {"settlement_date": "settlementdate", "settlement_period": "settlementperiod"}
_FLAG = "importexportindicator"
_PERIOD_FIELDS = ("settlementperiod", "estimate", "metervolume", _FLAG)


def _export_mwh(cells: Cells, volume: str) -> pl.Series:
    """Volumes are unsigned, with a flag: I for import from the system and E for export to it."""
    signs = {"I": -1.0, "E": 1.0}
    sign = cells.by_value(_FLAG, lambda flag: signs.get(flag.upper()), pl.Float64, "is not I or E", "Give I or E.")
    mwh = cells.number(volume)
    cells.refuse_where(sign.is_null() & (mwh != 0), _FLAG, "", "Give I or E.")
    cells.refuse_where(mwh < 0, volume, "is signed, though the flag gives the sign", "Give the volume unsigned.")
    return mwh * sign.fill_null(1.0) + 0.0


def _unit_volumes(cells: Cells) -> Iterator[Batch]:
    said = marked(_export_mwh(cells, "metervolume"), qualities(cells, quality_columns(cells)))
    sources, given = {"bmu_id": "bmunitid", **_WHEN}, {"metered_mwh": said["mwh"], "estimated": said["estimated"]}
    yield cells.batch("metered", "BM Unit volumes (CDCA-I042)", sources, **given)


def _group_take(cells: Cells) -> Iterator[Batch]:
    take = 0.0 - _export_mwh(cells, "gspgrouptakevolume")
    yield cells.batch(
        "gsp_group_take", "GSP Group Take (CDCA-I029)", {"gsp_group": "gspgroupid", **_WHEN}, take_mwh=take
    )


def _gsp_volumes(cells: Cells) -> Iterator[Batch]:
    sources = {"gsp_id": "gspid", "gsp_group": "gspgroupid", **_WHEN}
    yield cells.batch("gsp_metered", "GSP volumes (CDCA-I030)", sources, metered_mwh=_export_mwh(cells, "metervolume"))


def _s0142(cells: Cells) -> Iterator[Batch]:
    """Volumes are signed MWh, with demand negative."""
    sources = {"bmu_id": "bmunitid", **_WHEN}
    yield cells.batch("metered", "S0142", {**sources, "metered_mwh": "bmunitmeteredvolume"})
    if "periodfpn" in cells.headers:
        yield cells.batch("fpn", "S0142", {**sources, "fpn_mwh": "periodfpn"})


def is_raw_flow(grid: Grid) -> bool:
    return grid.separator == "|" and next((row for row in grid.head if any(row)), [""])[0].upper() == "AAA"


def read_raw_flow(grid: Grid, options: ReadOptions) -> Iterator[Batch]:
    """A period record takes its owner, date and run from the group record above it."""
    kind = pl.col("type")

    def from_above(groups: list[str], place: int) -> pl.Expr:
        return pl.when(kind.is_in(groups)).then(pl.col(str(place)).fill_null("")).forward_fill()

    days = ["AGV", "ABV", "AGM", "MPD"]
    records = counted_records(grid, "ZZZ", counts_ends=True).with_columns(
        gspgroupid=from_above(["AGV", "AGM", "MPD"], 1),
        bmunitid=from_above(["ABV"], 1),
        gspid=from_above(["GP9"], 1),
        settlementdate=from_above(days, 2),
        settlementruntype=from_above(days, 3),
    )
    readers = {
        "AGP": (_group_take, ("settlementperiod", "estimate", _FLAG, "gspgrouptakevolume")),  # Flag before volume.
        "ABP": (_unit_volumes, _PERIOD_FIELDS),
        "GMP": (_gsp_volumes, _PERIOD_FIELDS),
    }
    found = [name for name in readers if name in records["type"]]
    if not found:
        raise InputError(
            f"{grid.label}: this flow has no AGP, ABP or GMP records. Give a CDCA-I029, I030 or I042 file."
        )
    for name in found:
        read, names = readers[name]
        above = ("gspgroupid", "bmunitid", "gspid", "settlementdate", "settlementruntype")
        yield from read(fields(grid, records.filter(type=name), names, options, *above))


LAYOUTS = [
    Layout(having("bmunitid", "metervolume", _FLAG, *_WHEN.values()), _unit_volumes),
    Layout(having("gspgroupid", "gspgrouptakevolume", _FLAG, *_WHEN.values()), _group_take),
    Layout(having("gspgroupid", "gspid", "metervolume", _FLAG, *_WHEN.values()), _gsp_volumes),
    Layout(having("bmunitid", "bmunitmeteredvolume", *_WHEN.values()), _s0142),
]
