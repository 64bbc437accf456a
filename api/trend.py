"""The other years that a report shows: their stored runs, and each year's tariffs with their ranges."""

from contextlib import suppress
from functools import partial

import polars as pl

from tnuos.engine.graph import declared_steps
from tnuos.readiness import tariff_results
from tnuos.reports.html.parts import Years
from tnuos.reports.tariffs import TARIFFS, tariff_by_year
from tnuos.reports.years import Results, origin_of
from tnuos.schemas.built_in import latest_final_year
from tnuos.schemas.calendar import ChargingYear, years_from
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.origin import FORECAST, PUBLISHED
from tnuos.schemas.scenario import BASELINE
from tnuos.schemas.vocabulary import CARBON, INTERMITTENT, LOW_CARBON
from tnuos.store.manifest import RunRecord
from tnuos.store.reads import Reads
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.ranges.spreads import spread, wider_spread

_YEARS_AHEAD = 4
_CLASSES = {"intermittent": INTERMITTENT, "carbon": CARBON, "low-carbon": LOW_CARBON}
_SPREADS = {"hh": "hh_gbp_per_kw", "nhh": "nhh_p_per_kwh", "residual": "residual"}


def years_around(store: Snapshot, baseline: RunRecord) -> Years:
    """It stores nothing. A coming year with no up-to-date run has its tariffs worked out from their inputs alone."""
    declared_steps()  # A stored run's codes are defined beside them.
    reads = Reads(store)
    stored = {year: run for (year, scenario), run in store.manifest.latest_runs().items() if scenario == BASELINE}
    runs = {year: run for year, run in stored.items() if not reads.changed_since(run)}
    runs[baseline.charging_year] = baseline
    results: dict[str, Results] = {year: partial(store.result, run) for year, run in runs.items()}
    first = min(ChargingYear.parse(baseline.charging_year), latest_final_year())
    for year in years_from(first, first + _YEARS_AHEAD):
        if str(year) not in results:
            with suppress(InputError):  # Its inputs set no tariffs, so the trend leaves it out.
                tables = tariff_results(store, year)
                results[str(year)] = ({name: table.empty() for name, table in RESULTS.items()} | tables).__getitem__
    tariffs = {
        name: pl.concat(_with_range(name, year, results[year]) for year in sorted(results))
        for name in (*_CLASSES, *_SPREADS)
    }
    return Years([runs[year] for year in sorted(runs)], sorted(stored.keys() - runs.keys()), tariffs)


def _with_range(name: str, year: str, results: Results) -> pl.DataFrame:
    """A forecast or a Draft gets `low` and `high` from the same measured spreads as the bills."""
    rows, tariff = tariff_by_year({year: results}, name), pl.col("tariff")
    origins = results("origins")
    origin = origin_of(origins, "wider_tariffs" if name in _CLASSES else TARIFFS[name][0])
    ends = [pl.lit(None, pl.Float64)] * 2
    if origin and name in _CLASSES and origin.kind == FORECAST:
        rows = rows.join(results("example_tariffs").filter(tariff_class=_CLASSES[name]), "generation_zone")
        errors = zip(wider_spread(ChargingYear.parse(year)), spread("adjustment"), strict=True)
        ends = [tariff + locational + adjustment for locational, adjustment in errors]
    elif origin and name in _SPREADS and origin.kind == PUBLISHED and origin.stage:
        errors_of_stage = spread(_SPREADS[name], origin.stage)  # A Final has none.
        moved = [tariff * (1 + error) if name == "residual" else tariff + error for error in errors_of_stage]
        ends = [pl.when(tariff > 0).then(end.clip(0)) for end in moved]  # No spread is measured for a floored tariff.
    ranged = rows.with_columns(low=ends[0], high=ends[1])
    return ranged.drop("tariff_class", "alf", "wider_gbp_per_kw", strict=False)
