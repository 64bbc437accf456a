"""Reading a store: one whole commit, which stays readable while other processes write."""

import contextlib
import os
from pathlib import Path
from types import TracebackType
from typing import Self

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import TODAYS_RULES_FROM
from tnuos.schemas.catalogue import INPUTS, RESULTS
from tnuos.schemas.copied import with_users_origin
from tnuos.schemas.errors import StoreError
from tnuos.schemas.origin import PUBLISHED, as_built_in, best_edition, with_origin
from tnuos.schemas.overlaps import outlasting
from tnuos.schemas.tables import Kind, Table
from tnuos.store import manifest
from tnuos.store.files import read_frame
from tnuos.store.leases import lease
from tnuos.store.manifest import Manifest, RunRecord
from tnuos.store.migration import read_rows

SPELLINGS = "_spellings"  # The table of each id's kind, its folded form and its spelling.
NO_SPELLINGS = pl.DataFrame(schema=dict.fromkeys(("kind", "folded", "spelling"), pl.String))
_ELEMENTS, _WITH_ELEMENTS = "demand_locational", "published_hh_tariffs"


def store_path(given: str | os.PathLike[str] | None) -> Path:
    return Path(given or os.environ.get("TNUOS_STORE") or "tnuos-store").expanduser().resolve()


class Snapshot:
    """The tables of one commit."""

    def __init__(self, root: Path, commit: Manifest) -> None:
        self.root = root
        self.manifest = commit

    def stored(self, table: Table) -> pl.DataFrame:
        """The rows ingested into a register or by-year table."""
        partitions = self.manifest.partitions(table.name)
        return read_rows(self.root, table, partitions[0]) if partitions else table.empty()

    def rows(self, table: Table) -> pl.DataFrame:
        """A register or by-year table as runs see it, in its own columns."""
        return self.with_origins(table)[table.dtypes.names()]

    def with_origins(self, table: Table) -> pl.DataFrame:
        """The user's rows over the built-in ones. A row of a by-year table has its origin."""
        rows, under = self.stored(table), built_in(table)
        if table.kind is Kind.BY_YEAR:
            rows, under = with_users_origin(rows), as_built_in(under)
        if under.height:
            rows = pl.concat([outlasting(table, under, rows) if rows.height else under, rows]).sort(table.key)
        return self.with_published_elements(table, rows, "charging_year")

    def with_published_elements(self, table: Table, rows: pl.DataFrame, *lacking: str) -> pl.DataFrame:
        """`demand_locational` takes a publication's elements wherever it has no row with the same `lacking` columns."""
        if table.name != _ELEMENTS:
            return rows
        published = _published_elements(self.with_origins(INPUTS[_WITH_ELEMENTS]))
        return pl.concat([rows, published.join(rows, on=lacking, how="anti")]).sort(table.key)

    def has_only_built_in(self, name: str) -> bool:
        """Whether a table is as it would be in an empty store."""
        return not any(map(self.manifest.partitions, (name, _WITH_ELEMENTS) if name == _ELEMENTS else (name,)))

    def spellings(self) -> pl.DataFrame:
        partitions = self.manifest.partitions(SPELLINGS)
        return read_frame(self.root, partitions[0].file) if partitions else NO_SPELLINGS

    def result(self, run: RunRecord, name: str) -> pl.DataFrame:
        """A run's result, with no rows if the run left it out."""
        table = RESULTS[name]
        return table.complete(read_frame(self.root, run.results[name])) if name in run.results else table.empty()


def _published_elements(published_hh_tariffs: pl.DataFrame) -> pl.DataFrame:
    """The peak and year round elements in each year's best publication of HH tariffs.

    They are the `demand_locational` of a year that has no other.
    """
    stated = published_hh_tariffs.drop_nulls(["peak_gbp_per_kw", "year_round_gbp_per_kw"])
    best = best_edition(stated.filter(pl.col("charging_year") >= str(TODAYS_RULES_FROM)), *INPUTS[_ELEMENTS].key)
    edition = pl.format("{} of {}", "publication", "published_date")
    sourced = best.with_columns(source=pl.concat_str("source", edition, separator=", ", ignore_nulls=True))
    return with_origin(INPUTS[_ELEMENTS].complete(sourced), PUBLISHED)


class Reader(Snapshot):
    """The latest commit. Until it is closed, it holds a lease that keeps writers from deleting replaced files."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise StoreError(
                f"There is no store at {root}. Start one with `tnuos ingest` or `tnuos demo`, or give --store."
            )
        self._leased = contextlib.ExitStack()
        if (root / manifest.MANIFEST).exists():
            self._leased.enter_context(lease(root))
        try:
            super().__init__(root, manifest.load(root))
        except StoreError:
            self.close()
            raise

    def close(self) -> None:
        self._leased.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
