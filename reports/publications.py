"""A publication in brief: what it is, what moved since the year's last edition, and what to know before using it."""

from typing import NamedTuple

import polars as pl

from tnuos.reports.findings import failed_checks
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import worst_of
from tnuos.schemas.origin import GIVEN
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.vocabulary import COMPLETE
from tnuos.store.manifest import Publication, RunRecord
from tnuos.store.publications import Frozen, moves, moves_in_words
from tnuos.store.reads import PUBLICATIONS
from tnuos.store.snapshot import Snapshot


class Edition(NamedTuple):
    said: list[str]
    moved: pl.DataFrame  # table_name, id, measure, before, after and change. In a first edition, every figure.
    warnings: list[str]
    is_first: bool


def setting_run(store: Snapshot, publication: Publication) -> RunRecord:
    """The run that set the tariffs, with all its results."""
    return next(run for run in store.manifest.runs if run.run_id == publication.run.run_id)


def edition(store: Snapshot, publication: Publication) -> Edition:
    run, figures = setting_run(store, publication), Frozen(store.root, publication).figures
    earlier = [
        one
        for one in store.manifest.publications_of(run.charging_year)
        if one.publication_id < publication.publication_id
    ]
    last = earlier[-1] if earlier else None
    moved = moves(Frozen(store.root, last).figures if last else figures.clear(), figures)
    in_force = store.manifest.in_force(run.charging_year)
    billed = "Bills now use them." if in_force == publication else f"Bills stay at {in_force}."
    said = [
        f"Published {publication}: {figures.height:,} figures, set by run {run.run_id} under {run.scenario}. {billed}"
    ]
    since = f"the day's earlier {publication.stage.capitalize()}" if str(last) == str(publication) else last
    if last is None:
        said.append("It is the year's first edition.")
    elif moved.is_empty():
        said.append(f"Nothing moved since {since}.")
    else:
        said.append(f"Moved since {since}: {moves_in_words(moved)}.")
        said.append(f"What changed: {listing(_changed(store, last.run, run), most=12)}.")
    warnings = _warnings(store, run)
    if last and (dropped := listing(name for name in last.billed_with if name not in publication.billed_with)):
        warnings.append(f"It is set without {dropped}, which {since} had. To keep that, publish again with --mod.")
    return Edition(said, moved, warnings, last is None)


def _changed(store: Snapshot, before: RunRecord, after: RunRecord) -> list[str]:
    inputs = {key.split()[0] for key, digest in after.inputs.items() if before.inputs.get(key) != digest}
    if "parameters" in inputs and (names := _parameters_changed(store, before, after)):
        inputs = inputs - {"parameters"} | {f"parameters ({listing(names)})"}
    return [
        *sorted(inputs - {PUBLICATIONS}),
        *([f"the scenario, from {before.scenario}"] if before.asked != after.asked else []),
        *(["the code"] if before.code_version != after.code_version else []),
    ]


def _parameters_changed(store: Snapshot, before: RunRecord, after: RunRecord) -> list[str]:
    """Those that the user gave. One that the run works out only follows from the others."""
    then, now = (store.result(run, "run_parameters") for run in (before, after))
    given = store.result(after, "origins").filter(origin=GIVEN).select(name="figure")
    return now.join(then, ["name", "value"], "anti").join(given, "name", "semi")["name"].sort().to_list()


def _warnings(store: Snapshot, run: RunRecord) -> list[str]:
    warnings = [f"{failure} It is published all the same, under --force." for failure in failed_checks(store, run)]
    if lacking := listing(name for name in TARIFFS if name not in run.results):
        warnings.append(f"It has no {lacking}. The year has none until it is published again.")
    statuses = {name: worst_of(store.result(run, name)["status"]) for name in TARIFFS}
    if doubtful := listing(f"{name} are {status}" for name, status in statuses.items() if status != COMPLETE):
        why = f'tnuos sql "SELECT message FROM history.findings WHERE run_id = {run.run_id}"'
        warnings.append(f"As set, {doubtful}. For the reasons: {why}")
    return warnings
