"""NESO's published tariffs into the store, from its data portal's CKAN API."""

import json
import re
import tempfile
from pathlib import Path
from urllib.parse import urljoin

from tnuos.loading.ingest import IngestRequest, load_files
from tnuos.loading.receipt import Ingested
from tnuos.readers.batch import Source
from tnuos.readers.fetching import RefusedError, fetch
from tnuos.readers.formats.detection import grids
from tnuos.readers.neso import portal
from tnuos.schemas.errors import InputError

SOURCE, DEFAULT_BASE_URL = "neso-tariffs", "https://api.neso.energy"
DATASET = "transmission-network-use-of-system-tnuos-tariffs"
_ACTIONS = "/api/3/action"
_PAUSE_SECONDS = 1  # The portal asks for at most one request a second.
_OUR_TARIFFS = re.compile(r"(?<![a-z])(n?hh|tdr|eet)(?![a-z])|hourly|residual|demand|export|generat|wider", re.I)
_OTHER_TARIFFS = re.compile("local|offshore|substation|circuit", re.I)
_NOT_TARIFFS = "it is none of the zonal or residual tariff files"


def download_tariffs(root: Path, base_url: str) -> Ingested:
    """Ingest the dataset's zonal and residual tariff files in one commit, and name its other files in warnings."""
    unused = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, SOURCE)
        folder.mkdir()
        for number, (name, url, kind) in enumerate(_resources(base_url, Path(scratch, "dataset.json")), 1):
            file = folder / f"{number} {re.sub(r'[^A-Za-z0-9 _-]', '', name)[:80]}.csv"
            if why := _fetched(name, url, file) if kind in ("csv", "") else _NOT_TARIFFS:
                file.unlink(missing_ok=True)
                unused.append(f"{name}: not used, because {why}")
        if not any(folder.iterdir()):
            raise InputError(f"The dataset {DATASET} at {base_url} has no tariff file that is known. Check --base-url.")
        ingested = load_files(root, IngestRequest([folder], shown_as=SOURCE))
    ingested.warnings.extend(unused)
    return ingested


def _resources(base_url: str, file: Path) -> list[tuple[str, str, str]]:
    """Each file's name, address and format."""
    url = f"{base_url.rstrip('/').removesuffix(_ACTIONS)}{_ACTIONS}/package_show"
    try:
        listed = json.loads(fetch(SOURCE, url, file, (("id", DATASET),), pause_seconds=_PAUSE_SECONDS).read_bytes())[
            "result"
        ]["resources"]
        return [
            (one.get("name") or one["url"], urljoin(url, one["url"]), (one.get("format") or "").lower())
            for one in listed
            if one["url"]
        ]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{url} did not answer with a CKAN dataset. Check --base-url, or try later.") from error


def _fetched(name: str, url: str, file: Path) -> str | None:
    """Fetch one file. Return None if it holds tariffs, and otherwise the reason that it is not used.

    If the fetch fails, the file's name is all that shows whether it was needed, and so whether to raise the error.
    """
    other = _OTHER_TARIFFS.search(name)
    try:
        fetch(name, url, file, pause_seconds=_PAUSE_SECONDS)
    except RefusedError as refusal:
        if _OUR_TARIFFS.search(name) and not other:
            raise
        return f"it could not be fetched (HTTP {refusal.status})"
    with file.open("rb") as content:
        opening = content.read(4096).lstrip(b"\xef\xbb\xbf \t\r\n")
    is_table = b"," in opening and not opening.startswith((b"<", b"{"))
    if is_table or not (_OUR_TARIFFS.search(name) or opening.startswith(b"<")) or other:
        return None if _holds_tariffs(file, name) else _NOT_TARIFFS
    raise InputError(
        f"{name}: {url} gave a web page or a message, not a CSV file. Nothing was stored. Try again later."
    )


def _holds_tariffs(file: Path, name: str) -> bool:
    heads = (row for grid in grids(Source(file, name, file.name)) for row in grid.head)
    return any(layout.matches(row) for row in heads for layout in portal.LAYOUTS)
