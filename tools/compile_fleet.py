"""Compile the package's register from the open data in TNUOS_REFERENCE_DATA (default ../shared/data)."""

import os
from pathlib import Path

from tnuos.loading.gb.fleet import built_fleet

ROOT = Path(__file__).parent.parent

if __name__ == "__main__":
    reference = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    folders = [reference / name for name in ("fleet", "network", "elexon", "neso_tariffs")]
    for name, rows in built_fleet(folders, None, None, None)[0].items():
        rows.write_csv(ROOT / "schemas" / "published" / f"gb_{name}.csv")
