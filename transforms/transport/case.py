"""Everything that the transport model is run on."""

from dataclasses import dataclass

import polars as pl

from tnuos.schemas.calendar import ChargingYear


@dataclass(frozen=True)
class Case:
    year: ChargingYear
    nodes: pl.DataFrame
    circuits: pl.DataFrame
    zone_links: pl.DataFrame
    parc_assets: pl.DataFrame
    stations: pl.DataFrame  # Those with a node: station_id, node, generation_zone and tec_mw.
    units: pl.DataFrame
    expansion_factors: pl.DataFrame
    scaling_factors: pl.DataFrame
    expansion_constant_gbp_per_mwkm: float
    security_factor: float
