"""The stations that pay, with their ALFs, zones' tariffs and winter peaks."""

from dataclasses import dataclass, replace

import polars as pl

from tnuos.schemas.rounding import as_published
from tnuos.transforms import peaks
from tnuos.transforms.generation.load_factors import GIVEN
from tnuos.transforms.generation.winter import Winter

ELEMENTS = ("peak_gbp_per_kw", "shared_gbp_per_kw", "not_shared_gbp_per_kw")


@dataclass(frozen=True)
class Fleet:
    """Everything that a rule for wider charges may use."""

    # Those that are liable: the register, tariff_class, tec_mw, alf, the zone's ELEMENTS, peak_mw and their winter.
    stations: pl.DataFrame
    units: pl.DataFrame  # Those of the charging year.
    output: pl.DataFrame  # `yearly_output` of the five ALF years.
    generic_alfs: pl.DataFrame
    winter: Winter

    def paying(self) -> "Fleet":
        """Only the stations whose wider charge can be worked out."""
        return replace(self, stations=self.stations.drop_nulls(["alf", *ELEMENTS]))

    def only(self, stations: pl.DataFrame) -> "Fleet":
        return replace(self, stations=self.stations.join(stations, "station_id", how="semi", maintain_order="left"))

    def on_tariffs(self, zones: pl.DataFrame) -> "Fleet":
        tariffs = zones.select("generation_zone", *ELEMENTS)
        return replace(self, stations=self.stations.update(tariffs, on="generation_zone"))


def zone_elements(generation_zones: pl.DataFrame) -> pl.DataFrame:
    return generation_zones.select("generation_zone", *(as_published(pl.col(name)).alias(name) for name in ELEMENTS))


def fleet_stations(
    stations: pl.DataFrame, alfs: pl.DataFrame, generation_zones: pl.DataFrame, winter: Winter
) -> pl.DataFrame:
    """The `stations` of a Fleet. A figure that is not known is null."""
    liable = stations.filter(pl.col("exemption").is_null()).join(
        alfs.select("station_id", "alf", given_alf=pl.when(basis=GIVEN).then("alf")), on="station_id", how="left"
    )
    liable = liable.join(zone_elements(generation_zones), on="generation_zone", how="left")
    capacities = peaks.peak_capacity(winter.peaks(liable, "calendar")).drop("bmu_id")
    return (
        liable.join(capacities, on="station_id", how="left").join(winter.stations, on="station_id").sort("station_id")
    )
