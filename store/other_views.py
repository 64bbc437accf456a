"""The views that are not stored tables: the store's own records, the calendar and the zones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tnuos.schemas import calendar
from tnuos.schemas.built_in import zone_names
from tnuos.schemas.vocabulary import GSP_GROUPS
from tnuos.store.manifest import Publication
from tnuos.store.publications import Frozen
from tnuos.store.reads import Reads
from tnuos.store.snapshot import Snapshot

RUN = {"charging_year": "VARCHAR", "scenario": "VARCHAR"}
RUN_ID = {"run_id": "INTEGER", **RUN}
_EDITION = {"publication_id": "INTEGER", "charging_year": "VARCHAR", "stage": "VARCHAR"}
Records = Sequence[Sequence[object]]


@dataclass(frozen=True)
class View:
    description: str
    types: dict[str, str]
    content: str | Callable[[Snapshot], Records]  # A query, or a way to its rows.


def _runs(snapshot: Snapshot) -> Records:
    latest, reads, rows = snapshot.manifest.latest_runs(), Reads(snapshot), []
    for run in snapshot.manifest.runs:
        key, changed = (run.charging_year, run.scenario), ", ".join(reads.changed_since(run))
        rows.append(
            (run.run_id, *key, run.finished_at, run.code_version, latest[key] is run, bool(changed), changed or None)
        )
    return rows


def _run_inputs(snapshot: Snapshot) -> Records:
    return [
        (run.run_id, run.charging_year, run.scenario, *read)
        for run in snapshot.manifest.runs
        for read in run.inputs.items()
    ]


def _publications(snapshot: Snapshot) -> Records:
    return [
        (
            *_edition(one),
            one.run.scenario,
            one.published_at,
            one is snapshot.manifest.in_force(one.run.charging_year),
            one.forced,
            one.run.run_id,
            one.run.code_version,
        )
        for one in snapshot.manifest.publications
    ]


def _edition(publication: Publication) -> tuple[int, str, str]:
    return publication.publication_id, publication.run.charging_year, publication.stage


def _publication_inputs(snapshot: Snapshot) -> Records:
    return [(*_edition(one), *read) for one in snapshot.manifest.publications for read in one.run.inputs.items()]


def _publication_tariffs(snapshot: Snapshot) -> Records:
    return [
        (*_edition(one), *figure)
        for one in snapshot.manifest.publications
        for figure in Frozen(snapshot.root, one).figures.iter_rows()
    ]


def _ingested_files(snapshot: Snapshot) -> Records:
    return [tuple(vars(source).values()) for source in snapshot.manifest.sources]


def _zones(_: Snapshot) -> Records:
    return [
        (side, zone, name, GSP_GROUPS[zone - 1] if side == "demand" else None)
        for side in ("generation", "demand")
        for zone, name in zone_names(side).items()
    ]


_PERIODS = f"""
SELECT settlement_date, (n + 1)::INTEGER AS settlement_period, opens + to_minutes(30 * n) AS start_time,
  timezone('{calendar.LONDON}', start_time) AS start_local, n - periods + 48 BETWEEN 32 AND 37 AS evening,
  first_year || '/' || right((first_year + 1)::VARCHAR, 2) AS charging_year
FROM (
  SELECT *, unnest(range(periods)) AS n FROM (
    SELECT midnight::DATE AS settlement_date, timezone('{calendar.LONDON}', midnight) AS opens,
      (epoch_ms(timezone('{calendar.LONDON}', midnight + INTERVAL 1 DAY)) - epoch_ms(opens)) // 1800000 AS periods,
      year(midnight - INTERVAL 3 MONTH) AS first_year
    FROM generate_series(TIMESTAMP '{calendar.FIRST_DATE}', TIMESTAMP '{calendar.LAST_DATE}', INTERVAL 1 DAY)
      AS days(midnight)
  )
)"""

# The views that most users need, and the question that each answers.
_GUIDE = {
    "bills": "What does each station, site or supplier pay, how sure is that, and within what range?",
    "bill_lines": "What are the parts of each bill?",
    "findings": "What was missing or doubtful, how many pounds are at stake, and what is the remedy?",
    "generation_charges": "What ALF, tariff and capacity is each station charged on?",
    "alf_years": "Which years count toward each ALF?",
    "demand_charge_lines": "What volume and rate is each site or supplier charged on?",
    "wider_tariffs": "What are the generation tariffs in each zone?",
    "demand_tariffs": "What are the demand tariffs in each zone?",
    "residual_tariffs": "What is the residual tariff of each band?",
    "revenue": "Who pays the year's total revenue?",
}

OTHER_VIEWS = {
    "guide": View(
        "The ten views that most users need.", {"name": "VARCHAR", "answers": "VARCHAR"}, lambda _: [*_GUIDE.items()]
    ),
    "runs": View(
        "Every stored run, and whether it is stale.",
        RUN_ID
        | {
            "finished_at": "TIMESTAMPTZ",
            "code_version": "VARCHAR",
            "latest": "BOOLEAN",
            "stale": "BOOLEAN",
            "changed": "VARCHAR",
        },
        _runs,
    ),
    "run_inputs": View("What each run read.", RUN_ID | {"input": "VARCHAR", "hash": "VARCHAR"}, _run_inputs),
    "publications": View(
        "Every Draft and Final that `tnuos publish` has frozen.",
        _EDITION
        | {"scenario": "VARCHAR", "published_at": "TIMESTAMPTZ", "in_force": "BOOLEAN", "forced": "BOOLEAN"}
        | {"run_id": "INTEGER", "code_version": "VARCHAR"},
        _publications,
    ),
    "publication_inputs": View(
        "What each publication was set from.", _EDITION | {"input": "VARCHAR", "hash": "VARCHAR"}, _publication_inputs
    ),
    "publication_tariffs": View(
        "Every tariff and generic ALF of each publication, one figure to a row.",
        _EDITION | dict.fromkeys(("table_name", "id", "measure"), "VARCHAR") | {"value": "DOUBLE"},
        _publication_tariffs,
    ),
    "ingested_files": View(
        "Every file that was ingested, with a row for each table that it gave.",
        dict.fromkeys(("file", "sha256", "table_name", "layout"), "VARCHAR")
        | {"rows": "BIGINT", "ingested_at": "TIMESTAMPTZ"},
        _ingested_files,
    ),
    "settlement_periods": View(
        f"Every settlement period from {calendar.FIRST_DATE.year} to {calendar.LAST_DATE.year}, with its times.",
        {"settlement_date": "DATE", "settlement_period": "INTEGER", "start_time": "TIMESTAMPTZ"}
        | {"start_local": "TIMESTAMP", "evening": "BOOLEAN", "charging_year": "VARCHAR"},
        " ".join(_PERIODS.split()),
    ),
    "zones": View(
        "The generation and demand zones, with their names.",
        {"side": "VARCHAR", "zone": "INTEGER", "name": "VARCHAR", "gsp_group": "VARCHAR"},
        _zones,
    ),
}
