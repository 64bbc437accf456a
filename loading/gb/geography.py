"""Where each site is, and so its zones. A coordinate counts only if the lengths of the site's circuits allow it."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from tnuos.loading.gb.sources import OpenData
from tnuos.schemas.series import Array
from tnuos.schemas.vocabulary import DEMAND_ZONE_OF_GROUP

Point = tuple[float, float]  # Latitude and longitude.
KM_PER_DEGREE = 111.2
SLACK_KM = 8  # By which a straight line may be longer than the circuits between its ends.
MAP_ERROR_KM, NEARLY = 2, 1.5
NEAREST = 5  # How many other sites a coordinate is checked against.


class Geography:
    """The sites of every circuit, standing or planned, and the km between them along those circuits."""

    def __init__(self, data: OpenData) -> None:
        routes = pl.concat([data.branches, data.hvdc_links], how="diagonal").select(
            pl.col("node_1", "node_2").str.to_uppercase().str.replace_all(" ", "_").str.head(4),
            km=pl.sum_horizontal("ohl_km", "cable_km") + 0.01,
        )
        self.sites: list[str] = sorted({*routes["node_1"], *routes["node_2"]})
        self._at = {site: place for place, site in enumerate(self.sites)}
        self._km = dijkstra(self._graph(routes), directed=False)
        self.points, self.ruled_out = self._checked(data.places.drop_nulls("lat"))
        lat, lon = np.array(list(self.points.values())).reshape(-1, 2).T
        inside = zip(self.points, zone_at(lon, lat, data.outlines), strict=True)
        self._zones = {site: zone for site, zone in inside if zone}
        self._told = {site: zone for site, (zone, _) in data.corrected("zone").items() if site in self._at}
        self._zones |= self._told
        self._outlines = data.outlines
        groups = data.places.filter(pl.col("gsp_group").is_in(list(DEMAND_ZONE_OF_GROUP))).reverse()
        self._demand_zones = {site: DEMAND_ZONE_OF_GROUP[group] for site, group in groups["site", "gsp_group"].rows()}

    def _graph(self, routes: pl.DataFrame) -> sparse.csr_array:
        shortest = routes.group_by(pl.col("node_1", "node_2").replace_strict(self._at)).agg(pl.min("km"))
        ends = shortest["node_1"].to_numpy(), shortest["node_2"].to_numpy()
        return sparse.csr_array((shortest["km"].to_numpy(), ends), (len(self.sites),) * 2)

    def _checked(self, places: pl.DataFrame) -> tuple[dict[str, Point], list[str]]:
        """Each site's most trusted coordinate that is plausible, and the sites for which one was ruled out.

        Two coordinates conflict if they are further apart than the circuits between them allow. A coordinate is ruled
        out first if it conflicts with most of its neighbours', and then if it conflicts with a more trusted one.
        """
        offered: dict[str, list[tuple[float, float, int]]] = {}
        for site, lat, lon, distrust in places.select("site", "lat", "lon", "distrust").rows():
            if site in self._at:
                offered.setdefault(site, []).append((lat, lon, distrust))
        ruled_out: set[str] = set()
        while offered:
            sites, first = list(offered), np.array([own[0] for own in offered.values()])
            along = self._km[np.ix_(*[[self._at[site] for site in sites]] * 2)]
            nearest, own = np.argsort(along, axis=1, kind="stable")[:, 1 : NEAREST + 1], np.arange(len(sites))[:, None]
            apart = first[nearest] - first[own]
            direct = KM_PER_DEGREE * np.hypot(apart[..., 0], apart[..., 1] * np.cos(np.radians(first[own, 0])))
            against = direct > along[own, nearest] + SLACK_KM
            votes = against.sum(axis=1)
            fallen = votes == votes.max() if 2 * votes.max() > NEAREST else (against & (apart[..., 2] < 0)).any(axis=1)
            if not fallen.any():
                break
            for site in (sites[place] for place in np.flatnonzero(fallen)):
                ruled_out.add(site)
                offered[site].pop(0)
            offered = {site: left for site, left in offered.items() if left}
        return {site: own[0][:2] for site, own in offered.items()}, sorted(ruled_out)

    def nearest(self, site: str, among: Collection[str]) -> str | None:
        """The nearest of the sites `among` along the circuits. It may be `site` itself, or None if none is reached."""
        if site in among or site not in self._at:
            return site if site in among else None
        km = self._km[self._at[site]]
        order = (place for place in np.argsort(km, kind="stable") if np.isfinite(km[place]))
        return next((self.sites[place] for place in order if self.sites[place] in among), None)

    def demand_zone(self, site: str) -> int | None:
        return self._demand_zones.get(self.nearest(site, self._demand_zones) or "")

    def zoning_sites(self, circuits: pl.DataFrame, mits: Collection[str]) -> dict[str, str | None]:
        """The site whose place gives each site its generation zone: itself, or the nearest that has a zone.

        For a site on a spur it is the nearest MITS site that the spur joins, unless one of those confirms its own.
        """
        routes = circuits.select(pl.col("node_1", "node_2").str.head(4), km=1.0)
        off_mits = routes.filter(~pl.col("node_1").is_in(list(mits)), ~pl.col("node_2").is_in(list(mits)))
        spur = connected_components(self._graph(off_mits), directed=False)[1]
        roots: dict[int, set[str]] = {}
        for ends in routes.select("node_1", "node_2").rows():
            for own, other in (ends, ends[::-1]):
                if other in mits and own not in mits:
                    roots.setdefault(spur[self._at[own]], set()).add(other)
        found = {}
        for site, place in self._at.items():
            joined = roots.get(spur[place], {site})
            confirmed = self._zones.get(site) in {self._zones.get(root, 0) for root in joined} or site in self._told
            found[site] = self.nearest(site if confirmed else self.nearest(site, joined) or site, self._zones)
        return found

    def generation_zone(self, site: str | None) -> int | None:
        return self._zones.get(site or "")

    def rival_zone(self, own: str, site: str | None) -> int | None:
        """Another zone that the site `own` could be in, given that it took its zone from `site`.

        If `own` has no coordinate, that may be the zone of another site nearly as close. Otherwise it is a zone whose
        outline passes so near to `site` that the map cannot tell the two apart.
        """
        if site not in self.points or site in self._told:
            return None
        if own not in self.points:
            km = self._km[self._at[own]]
            close = (other for other in self._zones if km[self._at[other]] <= NEARLY * km[self._at[site]])
            if rival := next((self._zones[other] for other in close if self._zones[other] != self._zones[site]), None):
                return rival
        (lat, lon), angles = self.points[site], np.linspace(0, 2 * np.pi, 8, endpoint=False)
        reach = MAP_ERROR_KM / KM_PER_DEGREE
        around = lon + reach * np.cos(angles) / np.cos(np.radians(lat)), lat + reach * np.sin(angles)
        return next((zone for zone in zone_at(*around, self._outlines) if zone not in (0, self._zones[site])), None)


def zone_at(lon: Array, lat: Array, outlines: Sequence[tuple[int, Array]]) -> list[int]:
    """The zone whose outline a ray from each point crosses an odd number of times, or 0. A smaller outline wins."""
    zones = np.zeros(len(lon), dtype=np.int32)
    south, north = lat.min(initial=np.inf), lat.max(initial=-np.inf)
    in_reach = [(zone, ring) for zone, ring in outlines if ring[:, 1].min() <= north and ring[:, 1].max() >= south]
    for zone, ring in sorted(in_reach, key=lambda outline: -np.prod(np.ptp(outline[1], axis=0))):
        (x1, y1), (x2, y2) = ring.T[:, :, None], np.roll(ring, 1, axis=0).T[:, :, None]
        crossed = ((y1 > lat) != (y2 > lat)) & (((lon - x1) * (y2 - y1) < (x2 - x1) * (lat - y1)) == (y2 > y1))
        zones[crossed.sum(axis=0) % 2 == 1] = zone
    return zones.tolist()
