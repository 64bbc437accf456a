"""The synthetic sample into a store."""

import tempfile
from pathlib import Path

from tnuos.loading.ingest import IngestRequest, load_files
from tnuos.sample_data.generator import write_sample
from tnuos.schemas.errors import InputError
from tnuos.store import manifest

SAMPLE = "synthetic sample"


def load_sample(root: Path) -> None:
    if any(not source.file.startswith(SAMPLE) for source in manifest.load(root).sources):
        raise InputError(
            f"{root} holds your own data, and the demo would mix synthetic data into it. Give --store a new folder."
        )
    with tempfile.TemporaryDirectory() as folder:
        write_sample(Path(folder))
        load_files(root, IngestRequest([Path(folder)], shown_as=SAMPLE))
