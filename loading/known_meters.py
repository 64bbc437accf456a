"""What `sites` and `meters` will say once an ingest is in, which its meter exports are read by."""

from collections.abc import Sequence

import polars as pl

from tnuos.loading.staging import Staged, read_scratch
from tnuos.readers.options import KnownMeters
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.mpans import core
from tnuos.schemas.vocabulary import GSP_GROUPS
from tnuos.store.snapshot import Snapshot


def known_meters(store: Snapshot, staged: Sequence[Staged]) -> KnownMeters:
    def rows(name: str, *columns: str) -> pl.DataFrame:
        new = [read_scratch(piece.path) for one in staged if one.table == name for piece in one.pieces]
        return pl.concat(one.select(columns) for one in (store.stored(INPUTS[name]), *new))

    zones = rows("sites", "party_id", "demand_zone").sort(pl.col("demand_zone").is_not_null(), maintain_order=True)
    return KnownMeters(
        {core(meter): (meter, party) for meter, party in rows("meters", "meter_id", "party_id").iter_rows()},
        {core(site): zone and GSP_GROUPS[zone - 1] for site, zone in zones.rows()},
    )
