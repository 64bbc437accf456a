"""Everything that the transport model is run on."""

from dataclasses import dataclass

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.origin import BUILT_IN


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
    link_factors: pl.DataFrame
    expansion_constant_gbp_per_mwkm: float
    security_factor: float
    reference_node: str


def with_built_in_factors(name: str, given: pl.DataFrame) -> pl.DataFrame:
    """Expansion and scaling factors are part of the methodology, not set each year, so built-in ones fill any gaps."""
    table = INPUTS[name]
    lacking = built_in(table).join(given, on=table.key[1:], how="anti")
    return pl.concat([given, lacking.with_columns(origin=pl.lit(BUILT_IN), from_year="charging_year")])
