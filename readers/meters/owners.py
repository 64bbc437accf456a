"""Whose each reading of a meter export is, and where, as the file and the options say."""

import re
from collections.abc import Collection

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.meters.cumulative import multiplier
from tnuos.readers.options import UnsaidError
from tnuos.readers.synonyms import gsp_group_of_zone, parse_gsp_group
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import listing
from tnuos.schemas.mpans import mpan_group
from tnuos.schemas.tables import ROW

_SITE = ("partyid", "site", "siteid")
_SPACED_MPAN = re.compile(r"(?<!\d)(\d\d)[ -](\d{4})[ -](\d{4})[ -](\d{3})(?!\d)")
_METER = re.compile(
    r"(import|export)?mpan(core)?|mpr|mpxn|meter(id|point|ref|reference|number|no|serial(number)?)?|optima.*data"
)


def id_columns(headers: Collection[str], chosen: Collection[str]) -> tuple[str | None, str | None]:
    """The column that names the site, and the one that names the meter."""
    if "meter" in chosen:
        return None, "meter"
    return next((name for name in _SITE if name in headers), None), next(filter(_METER.fullmatch, headers), None)


def owners(cells: Cells) -> pl.DataFrame:
    """Each row's `meter`, `site`, `gsp_group` as stated, `final_demand`, `run_type` and `multiplier`."""
    site, meter = id_columns(cells.headers, cells.chosen)
    unnamed = (
        "" if meter or site or cells.rows.is_empty() or (cells.options.party or "").strip() else _named_outside(cells)
    )
    site_ids = cells.text(*filter(None, [site]))
    meter_ids = cells.text(meter) if meter else site_ids
    run = cells.run_column()
    return cells.rows.select(ROW).with_columns(
        meter=meter_ids.fill_null(site_ids).fill_null(unnamed),
        site=site_ids,
        gsp_group=_stated_group(cells),
        final_demand=_final_demand(cells),
        multiplier=multiplier(cells),
        run_type=cells.typed(INPUTS["gsp_demand"], "run_type", run).cast(pl.String) if run else pl.lit(None, pl.String),
    )


def _named_outside(cells: Cells) -> str:
    """The one MPAN, listed meter or listed site in the title; or else in the file's name."""
    known, name = cells.options.registered, re.split(r"[/\\]", cells.label)[-1]
    for place, written in (("title", cells.preamble), ("name", name)):
        text = _SPACED_MPAN.sub(r"\1\2\3\4", written)
        words = text.upper()
        listed = [one for one in (*known.meters, *known.sites) if one in words]
        found = {one for one in listed if re.search(rf"(?<![A-Z\d]){re.escape(one)}(?![A-Z\d])", words)}
        found = {one for one in found if not any(one != other and one in other for other in found)}
        mpans = {one for one in re.findall(r"(?<!\d)[1-3]\d{12}(?!\d)", text) if mpan_group(one)}
        meters = (found & known.meters.keys()) | mpans
        found = meters or {one for one in found if not one.isdigit()}
        if len(found) == 1:
            (one,) = found
            cells.warnings.add(f"its readings were taken to be those of {one}, from its {place}")
            return one
    raise UnsaidError(
        f"{cells.label}: this meter export does not say whose it is. If it is a generator's output, give --as metered "
        "--id BM_UNIT. If it is a site's demand, give --party ID or --column meter=HEADING, or put the meter's id in "
        f"the file's name. Its headings are {listing(cells.headers.values(), most=12)}.",
        {"party": "the site"},
    )


def _final_demand(cells: Cells) -> pl.Series | pl.Expr:
    if name := cells.first_of("finaldemand"):
        stated = cells.typed(INPUTS["gsp_demand"], "final_demand", name)
        if stated.any():
            cells.overrule("non_final", f"column {cells.headers[name]} says otherwise")
            return stated
        return stated.fill_null(False) if cells.options.use("non_final") else stated
    return pl.lit(False if cells.options.use("non_final") else None, pl.Boolean)


def _stated_group(cells: Cells) -> pl.Series | pl.Expr:
    zone = cells.options.zone and gsp_group_of_zone(cells.options.zone)
    if name := cells.first_of("gspgroup", "gspgroupid", "demandzone", "tnuoszone"):
        groups = cells.by_value(name, parse_gsp_group, pl.String, "is not a demand zone", "Give 1 to 14, or _A to _P.")
        if zone and ((groups.drop_nulls() == zone).all() or groups.has_nulls()):
            cells.options.use("zone")
        if zone and (groups.drop_nulls() != zone).any():
            cells.overrule("zone", f"column {cells.headers[name]} gives another")
        return groups.fill_null(zone) if zone else groups
    cells.options.use("zone")
    return pl.lit(zone, pl.String)
