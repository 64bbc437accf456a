"""Finding damaged files, and dropping what is no longer wanted."""

from collections import Counter
from pathlib import Path

from tnuos.schemas.errors import StoreError
from tnuos.store.files import read_bytes
from tnuos.store.manifest import Manifest
from tnuos.store.snapshot import Snapshot
from tnuos.store.transaction import require_store, writing


def damaged_files(snapshot: Snapshot) -> dict[str, str]:
    """The path of each file that is missing or does not match its hash, and the message that says so."""
    damaged = {}
    for file in {file.path: file for file in snapshot.manifest.files()}.values():
        try:
            read_bytes(snapshot.root, file)
        except StoreError as error:
            damaged[file.path] = str(error)
    return damaged


def prune(root: Path, keep: int) -> list[str]:
    """Keep the latest `keep` runs of each year and scenario, and any that set published tariffs. Say what went."""
    require_store(root)
    with writing(root) as transaction:
        stored, seen, dropped = transaction.manifest, Counter[tuple[str, str]](), []
        published = {publication.run.run_id for publication in stored.publications}
        for run in reversed(stored.runs):
            seen[run.charging_year, run.scenario] += 1
            if seen[run.charging_year, run.scenario] > keep and run.run_id not in published:
                dropped.append(run)
        stored.runs, stored.retired = [run for run in stored.runs if run not in dropped], []
        transaction.commit()
    return [f"run {run.run_id} ({run.charging_year}, {run.scenario})" for run in reversed(dropped)]


def drop_damaged(root: Path) -> list[str]:
    """Forget whatever rests on a damaged file, so that it can be ingested or run again, and say what went."""
    require_store(root)
    with writing(root) as transaction:
        dropped = _forget(transaction.manifest, set(damaged_files(transaction)))
        if dropped:
            transaction.commit()
    return dropped


def _forget(stored: Manifest, damaged: set[str]) -> list[str]:
    for publication in stored.publications:
        if lost := sorted(damaged & {file.path for file in publication.run.results.values()}):
            raise StoreError(
                f"{lost[0]} is damaged, and is part of {publication}. A publication cannot be made again, so nothing "
                "was dropped. Restore that file from a backup."
            )
    dropped = []
    for name, partitions in list(stored.tables.items()):
        for part in [part for part in partitions if damaged & {file.path for file in part.files}]:
            partitions.remove(part)
            stored.windows = []
            dates = f" from {part.first} to {part.last}" if part.first.year > 1 else ""
            dropped.append(f"{name}{dates}: ingest those rows again")
        if not partitions:
            del stored.tables[name]
    for place, summary in list(stored.summaries.items()):
        if damaged & {file.path for file in summary.tables.values()}:
            del stored.summaries[place]
            dropped.append(f"the summary of {place}: the next run makes it again")
    for run in [run for run in stored.runs if damaged & {file.path for file in run.results.values()}]:
        stored.runs.remove(run)
        dropped.append(f"run {run.run_id} ({run.charging_year}, {run.scenario}): run it again")
    return dropped
