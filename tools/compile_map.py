"""Compile the report's map from the open data in TNUOS_REFERENCE_DATA (default ../shared/data)."""

import json
import os
from pathlib import Path

import numpy as np

from tnuos.loading.gb.fleet import NETWORK_YEAR
from tnuos.loading.gb.geography import Geography, zone_at
from tnuos.loading.gb.open_data import read_open_data
from tnuos.schemas.series import Array

ROOT = Path(__file__).parent.parent
DECIMALS = 2  # Of a degree, which is about a kilometre.
SOURCE = (
    "Zone outlines and Grid Supply Points: National Energy System Operator (NESO). Other substations: the geocoding "
    "of the PyPSA-GB project. Both are rounded to about a kilometre."
)


def clockwise(ring: Array) -> Array:
    """Vega takes a ring that runs the other way for the rest of the globe."""
    lon, lat = ring.T
    return ring if np.sum(np.diff(lon) * (lat[1:] + lat[:-1])) > 0 else ring[::-1]


def label_point(zone: int, outlines: list[tuple[int, Array]]) -> list[float]:
    """Of a grid of points over a zone, the one that is furthest from any point outside it."""
    ring = dict(outlines)[zone]
    axes = np.linspace(ring.min(axis=0) - 0.05, ring.max(axis=0) + 0.05, 40).T
    lon, lat = (axis.ravel() for axis in np.meshgrid(*axes))
    inside = np.array(zone_at(lon, lat, outlines)) == zone
    flat = lon * np.cos(np.radians(lat.mean())) + 1j * lat
    best = np.abs(flat[inside, None] - flat[~inside]).min(axis=1).argmax()
    return np.round([lon[inside][best], lat[inside][best]], DECIMALS).tolist()


if __name__ == "__main__":
    reference = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    data, _ = read_open_data([reference / "network"], NETWORK_YEAR, None)
    largest_first = sorted(data.outlines, key=lambda outline: -np.prod(np.ptp(outline[1], axis=0)))
    zones = [
        {"zone": zone, "label": label_point(zone, largest_first), "ring": clockwise(ring).round(DECIMALS).tolist()}
        for zone, ring in largest_first  # So that a zone is drawn over any that surrounds it.
    ]
    sites = {
        site: [round(lon, DECIMALS), round(lat, DECIMALS)]
        for site, (lat, lon) in sorted(Geography(data).points.items())
    }
    text = json.dumps({"source": SOURCE, "zones": zones, "sites": sites}, separators=(",", ":"))
    (ROOT / "schemas" / "published" / "gb_map.json").write_text(text + "\n", encoding="utf-8")
