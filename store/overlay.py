"""A commit as a scenario sees it: with the rows that `--set fill_from` borrows, and the scenario's changes on top."""

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.origin import BORROWED, INGESTED, SCENARIO, with_origin
from tnuos.schemas.overlaps import outlasting
from tnuos.schemas.scenario import Change, Scenario
from tnuos.schemas.tables import Kind, Table
from tnuos.store.changes import changed, spelled_as
from tnuos.store.manifest import RunRecord
from tnuos.store.publications import billed_under
from tnuos.store.snapshot import Snapshot

_NEVER_BORROWED = (
    "published_triads",
    "published_figures",
    "shared_gsps",
    "expansion_factors",
    "scaling_factors",
    "link_factors",
)


class Overlaid(Snapshot):
    """Nothing that a scenario borrows or changes is ever stored among the inputs."""

    def __init__(self, under: Snapshot, scenario: Scenario, year: ChargingYear) -> None:
        super().__init__(under.root, under.manifest)
        self.under, self._year, self._fill_from = under, year, scenario.fill_from
        self.changes = spelled_as(scenario.changes, under.spellings().rows()) if scenario.changes else []

    def stored(self, table: Table) -> pl.DataFrame:
        """A built-in or borrowed row that the scenario changes counts as the user's."""
        if not self._changes_to(table.name):
            return self.under.stored(table)
        rows = self.with_origins(table)
        if table.kind is Kind.BY_YEAR:
            return rows.filter(pl.col("origin").is_in([*INGESTED, SCENARIO]))[table.dtypes.names()]
        return rows.join(built_in(table), on=rows.columns, how="anti", nulls_equal=True)

    def with_origins(self, table: Table) -> pl.DataFrame:
        """A borrowed row can be changed like the year's own. A change to the other year's row is borrowed with it."""
        rows, changes = self.under.with_origins(table), self._changes_to(table.name)
        if self._fill_from and _can_be_borrowed(table):
            other = str(self._fill_from)
            to_other = [change for change in changes if change.values.get("charging_year") == other]
            changes = [change for change in changes if change.values.get("charging_year") != other]
            rows = self.under.with_published_elements(table, rows, *table.key)  # The year's own come before a loan.
            rows = changed(table, rows, to_other, str(self._year))
            rows = pl.concat([rows, _borrowed(table, rows, self._year, self._fill_from)]).sort(table.key)
        return changed(table, rows, changes, str(self._year))

    def has_only_built_in(self, name: str) -> bool:
        return not (self._fill_from or self._changes_to(name)) and self.under.has_only_built_in(name)

    def _changes_to(self, name: str) -> list[Change]:
        return [change for change in self.changes if change.table == name]


def as_seen_by(snapshot: Snapshot, run: RunRecord) -> Snapshot:
    followed, _ = billed_under(snapshot, run.charging_year, run.asked)
    return overlaid(snapshot, followed, ChargingYear.parse(run.charging_year))


def overlaid(snapshot: Snapshot, scenario: Scenario, year: ChargingYear) -> Snapshot:
    return Overlaid(snapshot, scenario, year) if scenario.changes or scenario.fill_from else snapshot


def _can_be_borrowed(table: Table) -> bool:
    """Published figures can be borrowed. A year's Triads, results, network and sites are its own."""
    return table.kind is Kind.BY_YEAR and "source" in table.dtypes and table.name not in _NEVER_BORROWED


def _borrowed(table: Table, rows: pl.DataFrame, year: ChargingYear, other: ChargingYear) -> pl.DataFrame:
    """The other year's rows that this year lacks, as rows of this year.

    A year with a publication of its own borrows none. Nor does it across 2023/24, when what tariffs include changed.
    """
    own, theirs = (rows.filter(charging_year=str(one)) for one in (year, other))
    if "publication" in table.dtypes and (own.height or (other < TODAYS_RULES_FROM) != (year < TODAYS_RULES_FROM)):
        return rows.clear()
    source = pl.concat_str(pl.lit(f"lent by {other}"), "source", separator=": ", ignore_nulls=True)
    theirs = with_origin(theirs, BORROWED, str(other)).with_columns(charging_year=pl.lit(str(year)), source=source)
    return outlasting(table, theirs, own)
