"""Whose each reading of a meter export is, and where: from the file, the options, the registers and the MPAN."""

import re
from collections.abc import Collection

import polars as pl

from tnuos.readers.options import KnownMeters
from tnuos.readers.parsing.cells import Cells
from tnuos.readers.parsing.synonyms import gsp_group_of_zone, parse_gsp_group
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.mpans import core, mpan_group
from tnuos.schemas.tables import ROW

_SITE = ("partyid", "site", "siteid")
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
    unnamed = "" if meter or site or (cells.options.party or "").strip() else _named_outside(cells)
    site_ids = cells.text(*filter(None, [site])).cast(pl.String)
    meter_ids = cells.text(meter).cast(pl.String) if meter else site_ids
    run = cells.run_column()
    return cells.rows.select(ROW).with_columns(
        meter=meter_ids.fill_null(site_ids).fill_null(unnamed),
        site=site_ids,
        gsp_group=_stated_group(cells),
        final_demand=_final_demand(cells),
        multiplier=_multiplier(cells),
        run_type=cells.typed(INPUTS["gsp_demand"], "run_type", run).cast(pl.String) if run else pl.lit(None, pl.String),
    )


def _known(cells: Cells) -> KnownMeters:
    return cells.options.known or KnownMeters()


def _named_outside(cells: Cells) -> str:
    """The one MPAN, listed meter or listed site in the title; or else in the file's name."""
    known, name = _known(cells), re.split(r"[/\\]", cells.label)[-1]
    for place, text in (("title", cells.preamble), ("name", name)):
        words = text.upper()
        listed = [one for one in (*known.meters, *known.sites) if one in words]
        found = {one for one in listed if re.search(rf"(?<![A-Z\d]){re.escape(one)}(?![A-Z\d])", words)}
        found = {one for one in found if not any(one != other and one in other for other in found)}
        mpans = {one for one in re.findall(r"(?<!\d)[1-3]\d{12}(?!\d)", text) if mpan_group(one)}
        if len(found := (found & known.meters.keys()) | mpans or {one for one in found if not one.isdigit()}) == 1:
            (one,) = found
            cells.warnings.add(f"its readings were taken to be those of {one}, from its {place}")
            return one
    raise InputError(
        f"{cells.label}: this meter export does not say whose it is. Give --party ID or --column meter=HEADING, or put "
        f"the meter's id in the file's name. Its headings are {listing(cells.headers.values(), most=12)}. If it is a "
        "generator's output, give --as metered instead."
    )


def _multiplier(cells: Cells) -> pl.Series | pl.Expr:
    """A register's dials need it. An interval's energy normally has it already."""
    name = cells.first_of("multiplier", "metermultiplier", "registermultiplier", "ctratio", "meterconstant")
    if name and (factors := cells.number(name).fill_null(1)).ne(1).any():
        if cells.options.readings == "register":
            return factors
        cells.warnings.add(f"its readings were taken to include column {cells.headers[name]} already")
    return pl.lit(1.0)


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


def placed(cells: Cells, readings: pl.DataFrame) -> pl.DataFrame:
    """Each meter and site of the readings, with the party_id to store them under, the `whole` site that they are
    part of, and the group that they are in where the file does not say.

    A meter is stored under its own id if `meters` lists it, if it has no site, or if it runs beside another.
    """
    known, party = _known(cells), (cells.options.use("party") or "").strip()
    pairs = readings.select("meter", "site").unique(maintain_order=True)
    beside = _beside_another(readings.with_columns(pl.lit(party).alias("site")) if party else readings, pairs.height)
    rows = []
    for meter, written in pairs.iter_rows():
        site, (listed, owner) = party or written, known.meters.get(core(meter), (None, None))
        if owner and written and written != meter and core(written) != core(owner) and core(written) in known.sites:
            cells.warnings.add(f"it has meter {meter} at {written}, but `meters` has it at {owner}, which was used")
        if owner and party and core(party) != core(owner):
            raise InputError(f"{cells.label}: `meters` has {meter} at {owner}. Leave out --party, or correct `meters`.")
        stored = listed or (meter if site in beside or not site else site)
        whole = owner or site or meter
        group = mpan_group(meter) or known.sites.get(core(whole))
        rows.append((meter, written, stored or None, whole, group, not listed and stored != whole))
    schema = dict.fromkeys(("meter", "site", "party_id", "whole", "likely_group"), pl.String)
    return pl.DataFrame(rows, schema={**schema, "newly_listed": pl.Boolean}, orient="row")


def _beside_another(readings: pl.DataFrame, pairs: int) -> set[str]:
    """The sites that have two meters on one channel at once."""
    if pairs < 2 or not readings["site"].count():
        return set()
    several = readings.drop_nulls("site").filter(pl.col("meter").n_unique().over("channel", "site") > 1)
    once = several.unique(["meter", "channel", "start"]).select("channel", "start", "site")
    return set(once.filter(once.is_duplicated())["site"])


def located(cells: Cells, readings: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """The readings with a party_id and a gsp_group. A run puts the site's own demand_zone before this one."""
    both = readings.join(places, on=["meter", "site"], nulls_equal=True, maintain_order="left")
    stated, likely = pl.col("gsp_group"), pl.col("likely_group")
    if (lost := both.filter(stated.is_null(), likely.is_null())).height:
        raise InputError(
            f"{cells.label}, row {min(lost[ROW])}: nothing says where {listing(lost['whole'].unique().sort())} is. "
            "List the meter in `meters` and give its site a demand_zone in `sites`, or give --zone 1 to 14."
        )
    for meter, group, other in both.filter(stated != likely).select("meter", stated, likely).unique().iter_rows():
        cells.warnings.add(f"{meter} was loaded in GSP Group {group}, but its MPAN or its site is in {other}")
    return both.with_columns(stated.fill_null(likely))
