"""The section that shows where generators pay: the map, and their charges by zone."""

from collections.abc import Iterator, Mapping

import polars as pl

from tnuos.reports.html import charts
from tnuos.reports.html.bills import payer_rows
from tnuos.reports.html.parts import Chart, Section
from tnuos.reports.html.words import amount
from tnuos.reports.labels import with_zone_names
from tnuos.reports.working import Working
from tnuos.schemas.built_in import packaged_map
from tnuos.schemas.vocabulary import COMPLETE, INTERMITTENT


def places(base: Working, anchors: Mapping[str, str], *, synthetic: bool) -> Iterator[Section]:
    examples = with_zone_names(base.table("example_tariffs").drop_nulls("wider_gbp_per_kw"))
    if examples.is_empty():
        return
    stations = payer_rows(base).drop_nulls("generation_zone")
    dots = _dots(stations.clear() if synthetic else stations, anchors)
    said = "Each zone is coloured by what a typical wind farm pays there for each kilowatt of its capacity."
    if dots:
        said += (
            " Each dot is a station, sized by its capacity, at the substation where it connects. Choose one to open it."
        )
    if synthetic:
        said += " The synthetic stations have no real place, so they are not drawn."
    elif unplaced := stations.height - len(dots):
        said += f" Not drawn, for want of a known place: {unplaced:,} of the {stations.height:,} stations."
        said += " A station's place comes from its node in the table stations."
    wind = examples.filter(tariff_class=INTERMITTENT)
    drawn = [
        Chart("The 27 generation zones", charts.zone_map(wind, dots), packaged_map()["source"]),
        Chart(
            "What typical stations pay in each zone",
            charts.wider_tariffs(examples),
            "Wider tariffs at load factors of 45% (wind or solar), 40% (gas or storage) and 75% (nuclear or hydro). "
            "A station also pays a local charge for its own connection.",
        ),
    ]
    yield Section("Map", [said], charts=drawn)


def _dots(stations: pl.DataFrame, anchors: Mapping[str, str]) -> list[dict[str, object]]:
    """A dot for each station, the largest first so that it hides none. A node's name starts with its site's code."""
    sites = packaged_map()["sites"]
    stations = stations.with_columns(site=pl.col("node").str.extract(r"^(.{4})\d"))
    return [
        {
            "lon": sites[row["site"]][0],
            "lat": sites[row["site"]][1],
            "mw": row["tec_mw"],
            "link": f"#{anchors.get(row['payer_id'], '-')}",
            "about": f"{row['payer_id']}: {amount(row['total_gbp'], row['status'])}"
            + f" ({row['status']})" * (row["status"] != COMPLETE),
        }
        for row in stations.sort("tec_mw", descending=True, maintain_order=True).iter_rows(named=True)
        if row["site"] in sites
    ]
