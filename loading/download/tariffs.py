"""NESO's published tariffs into the store, from its data portal's CKAN API."""

import json
import re
import tempfile
from pathlib import Path
from urllib.parse import urljoin

from tnuos.loading.ingest import IngestRequest, load_files
from tnuos.loading.receipt import Ingested
from tnuos.readers.batch import Source
from tnuos.readers.fetching import fetch
from tnuos.readers.formats.detection import grids
from tnuos.readers.neso import portal
from tnuos.schemas.errors import InputError

SOURCE, DEFAULT_BASE_URL = "neso-tariffs", "https://api.neso.energy"
DATASET = "transmission-network-use-of-system-tnuos-tariffs"
_ACTIONS = "/api/3/action"


def download_tariffs(root: Path, base_url: str) -> Ingested:
    """Every file of the dataset that holds tariffs of ours goes in, in one commit. The others are named."""
    unused = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, SOURCE)
        folder.mkdir()
        for number, (name, url, kind) in enumerate(_resources(base_url, Path(scratch, "dataset.json")), 1):
            file = folder / f"{number} {re.sub(r'[^A-Za-z0-9 _-]', '', name)[:80]}.csv"
            if kind in ("csv", "") and _holds_tariffs(fetch(name, url, file), name):
                continue
            file.unlink(missing_ok=True)
            unused.append(f"{name}: not used, because it is none of the zonal or residual tariff files")
        if not any(folder.iterdir()):
            raise InputError(f"The dataset {DATASET} at {base_url} has no tariff file that is known. Check --base-url.")
        ingested = load_files(root, IngestRequest([folder], shown_as=SOURCE))
    ingested.warnings.extend(unused)
    return ingested


def _resources(base_url: str, file: Path) -> list[tuple[str, str, str]]:
    """Each file's name, address and format."""
    url = f"{base_url.rstrip('/').removesuffix(_ACTIONS)}{_ACTIONS}/package_show"
    try:
        listed = json.loads(fetch(SOURCE, url, file, (("id", DATASET),)).read_bytes())["result"]["resources"]
        return [
            (one.get("name") or one["url"], urljoin(url, one["url"]), (one.get("format") or "").lower())
            for one in listed
            if one["url"]
        ]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{url} did not answer with a CKAN dataset. Check --base-url, or try later.") from error


def _holds_tariffs(file: Path, name: str) -> bool:
    heads = (row for grid in grids(Source(file, name, file.name)) for row in grid.head)
    return any(layout.matches(row) for row in heads for layout in portal.LAYOUTS)
