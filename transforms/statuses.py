"""The status of tariffs, and of the national totals that stations' charges have moved."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import astuple, replace

import polars as pl

from tnuos.schemas.findings import Finding, Findings, worst_of
from tnuos.schemas.origin import BORROWED, COPIED, FORECAST, SCENARIO, Origin
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import BANDS, COMPLETE, STAGES

# A band is to a residual tariff what a zone is to the others, so a finding can bear on some bands alone.
BAND_NUMBER = pl.col("band").cast(pl.Enum(BANDS)).to_physical().cast(pl.Int32).alias("band_number")
WIDER_GROUNDS = ("wider", "adjustment")
# What each result in `origins` rests on. A residual that is worked out rests on revenue too.
_GROUNDS = {
    "wider_tariffs": WIDER_GROUNDS,
    "adjustment": ("adjustment",),
    "demand_tariffs": ("locational", "embedded_export", "energy"),
    "revenue": ("revenue",),
    "triads": ("triads",),
}


def bearing_on(findings: Findings, grounds: Collection[str], zone: int | None = None) -> Findings:
    """The findings about the whole run that bear on any of these grounds, in one zone or in any."""
    return [
        finding
        for finding in findings
        if finding.payer_id is None
        and any(ground in grounds for ground in finding.bears_on)
        and (zone is None or not finding.zones or zone in finding.zones)
    ]


def status_of(findings: Iterable[Finding]) -> str:
    return worst_of(finding.code.status for finding in findings)


def wider_statuses(tariffs: Rows, findings: Findings) -> Rows:
    bearing = bearing_on(findings, WIDER_GROUNDS)
    statuses = [status_of(bearing_on(bearing, WIDER_GROUNDS, zone)) for zone in tariffs["generation_zone"]]
    return tariffs.with_columns(status=pl.Series(statuses))


def demand_statuses(tariffs: Rows, findings: Findings) -> Rows:
    """A row's status is that of the rates that it has. A p/kWh rate of 0 rests on no bases, unless its own
    zone's are in doubt. A forecast of AGIC bears only on its export_status.
    """
    statuses, bearing = [], bearing_on(findings, ["locational", "embedded_export", "energy", "profiles"])
    for row in tariffs.iter_rows(named=True):
        grounds = {
            "locational": True,
            "embedded_export": row["embedded_export_gbp_per_kw"] is not None,
            "energy": row["hh_p_per_kwh"] or row["nhh_p_per_kwh"],
            "profiles": row["hh_p_per_kwh"] or row["energy_window"] == "all",
        }
        applying = [ground for ground, applies in grounds.items() if applies]
        of_bases = [
            finding for finding in bearing if "energy" in finding.bears_on and row["demand_zone"] in finding.zones
        ]
        statuses.append(status_of(bearing_on(bearing, applying, row["demand_zone"]) + of_bases))
    of_export = bearing_on(findings, ["embedded_export", "export_rate"])
    exports = pl.Series(
        [status_of(bearing_on(of_export, ["embedded_export", "export_rate"], zone)) for zone in tariffs["demand_zone"]]
    )
    known = pl.col("embedded_export_gbp_per_kw").is_not_null()
    return tariffs.with_columns(status=pl.Series(statuses), export_status=pl.when(known).then(exports))


def residual_statuses(tariffs: Rows, findings: Findings, *, from_revenue: bool) -> Rows:
    of_revenue = bearing_on(findings, ["revenue"]) if from_revenue else []
    bands = tariffs.select(BAND_NUMBER).to_series()
    statuses = [status_of(bearing_on(findings, ["residual"], band) + of_revenue) for band in bands]
    return tariffs.with_columns(status=pl.Series(statuses))


def doubtful_stations(findings: Findings, zones: Mapping[str, int | None], element: str) -> dict[str, str]:
    """The status of each of these stations at which an element of the bill is not complete. `zones` has their zones."""
    bearing = [finding for finding in findings if finding.code.status and element in finding.bears_on]
    own: dict[str | None, Findings] = {}
    for finding in bearing:
        own.setdefault(finding.payer_id, []).append(finding)
    statuses = {
        name: status_of([*own.get(name, []), *bearing_on(own.get(None, []), [element], zone)])
        for name, zone in sorted(zones.items())
    }
    return {name: status for name, status in statuses.items() if status != COMPLETE}


def origins(findings: Findings, tariffs: Mapping[str, Rows], ruled: Collection[str]) -> list[tuple[str | None, ...]]:
    """The rows of `origins`. `tariffs` has the stored tariffs, and `ruled` the tables that a user's rule changes.

    A figure that bears only on revenue is left out where no revenue was worked out.
    """
    from_revenue = any(finding.figure == "revenue" for finding in findings)
    grounds = _GROUNDS | {"residual_tariffs": ("residual", "revenue") if from_revenue else ("residual",)}
    used = {
        (finding.figure, replace(finding.origin, kind=BORROWED) if finding.origin.kind == COPIED else finding.origin)
        for finding in findings
        if finding.figure and finding.origin and (from_revenue or finding.bears_on != ("revenue",))
    }
    rows = []
    for figure, origin in used | {(figure, Origin(SCENARIO)) for figure in ruled}:
        inputs = bearing_on(findings, grounds.get(figure, ()))
        status = worst_of(tariffs[figure]["status"] if figure in tariffs else [origin.status, status_of(inputs)])
        rows.append((figure, *astuple(_of_inputs(origin, inputs)), status))
    return rows


def _of_inputs(origin: Origin, inputs: Findings) -> Origin:
    """A result is of the earliest stage among its inputs, and Final only if all are. It names a year they borrow."""
    if not (used := [finding.origin for finding in inputs if finding.origin]):
        return origin
    stages = {source.stage for source in used}
    stage = next((stage for stage in STAGES[:-1] if stage in stages), "final" if stages == {"final"} else None)
    years = [
        source.from_year for source in used if source.from_year and (source.kind != FORECAST or origin.kind == FORECAST)
    ]
    return replace(origin, stage=stage, from_year=min(years, default=None))
