"""The party and GSP Group that a meter's readings are stored under, from the registers, the options and the MPAN."""

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.options import UnsaidError
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.mpans import core, mpan_group
from tnuos.schemas.tables import ROW


def parties_of(cells: Cells, readings: pl.DataFrame) -> pl.DataFrame:
    """Each meter and site of the readings, with the party_id to store them under, the `whole` site that they are
    part of, and the group that they are in where the file does not say.

    A meter is stored under its own id if `meters` lists it, if it has no site, or if it runs beside another.
    """
    known, party = cells.options.registered, (cells.options.use("party") or "").strip()
    pairs = readings.select("meter", "site").unique(_ids(readings), maintain_order=True)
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
    schema = dict.fromkeys(("meter", "site", "party_id", "whole", "likely_group"), pl.Categorical)
    return pl.DataFrame(rows, schema={**schema, "newly_listed": pl.Boolean}, orient="row")


def _ids(readings: pl.DataFrame) -> list[str]:
    return ["meter", "site"] if readings["site"].count() else ["meter"]


def _beside_another(readings: pl.DataFrame, pairs: int) -> set[str]:
    """The sites that have two meters on one channel at once."""
    if pairs < 2 or not readings["site"].count():
        return set()
    several = readings.drop_nulls("site").filter(pl.col("meter").n_unique().over("channel", "site") > 1)
    once = several.unique(["meter", "channel", "start"]).select("channel", "start", "site")
    return set(once.filter(once.is_duplicated())["site"])


def located(cells: Cells, readings: pl.DataFrame, parties: pl.DataFrame) -> pl.DataFrame:
    """The readings with a party_id and a gsp_group. A run puts the site's own demand_zone before this one."""
    key = _ids(readings)
    wanted = parties.select(*key, "party_id", "whole", "likely_group")
    both = readings.join(wanted, key, "left", nulls_equal=True, maintain_order="left")
    stated, likely = pl.col("gsp_group"), pl.col("likely_group")
    if not (both["gsp_group"].count() or both["likely_group"].has_nulls()):
        return both.with_columns(gsp_group=likely)
    if (lost := both.filter(stated.is_null(), likely.is_null())).height:
        raise UnsaidError(
            f"{cells.label}, row {min(lost[ROW])}: nothing says where {listing(lost['whole'].unique().sort())} is. "
            "List the meter in `meters` and give its site a demand_zone in `sites`, or give --zone 1 to 14.",
            {"zone": "1"},
        )
    for meter, group, other in both.filter(stated != likely).select("meter", stated, likely).unique().iter_rows():
        cells.warnings.add(f"{meter} was loaded in GSP Group {group}, but its MPAN or its site is in {other}")
    return both.with_columns(stated.fill_null(likely))
