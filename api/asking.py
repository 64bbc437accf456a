"""The scenario that a command or a function asks for: modifications and settings, on top of a file or a stored one."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from tnuos.engine.scenarios import combined, parse_scenario
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.scenario import Scenario
from tnuos.store import manifest

Named = str | os.PathLike[str] | None
Settings = Mapping[str, object] | Iterable[str] | None


def scenario_of(
    root: Path, named: Named = None, mods: Iterable[str] | None = None, settings: Settings = None
) -> Scenario:
    """`named` is a scenario file, or a scenario's name in results."""
    more = parse_scenario(mods, settings)
    return more if named is None else combined(_found(root, os.fspath(named)), more)


def _found(root: Path, named: str) -> Scenario:
    path = Path(named).expanduser()
    if path.is_file():
        from tnuos.loading.scenario_files import read_scenario  # The readers are slow to import.

        return read_scenario(path)
    stored = {run.scenario: run for run in manifest.load(root).runs}
    if named in stored:
        return stored[named].asked
    labelled = Scenario.from_label(named)
    try:
        return parse_scenario(labelled.modifications, labelled.settings)
    except InputError as error:
        if labelled.settings:
            raise
        raise InputError(
            f"{named!r} is not a scenario file, a stored scenario or a modification.{did_you_mean(named, stored)} "
            f"The store has: {', '.join(stored) or 'none'}."
        ) from error


def no_store(root: Path) -> list[str]:
    """A warning if there is no store yet, so that the command will make one. Its path may have been mistyped."""
    said = f"There is no store at {root}, so a new one was made, and only the built-in figures were used."
    return [] if (root / manifest.MANIFEST).exists() else [said]
