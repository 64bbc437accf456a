"""Saying what a figure rests on. Each use of an input is a finding that has its origin.

That one record gives the input's row in `origins`, and the status of the tariffs and bills that rest on it.
"""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from typing import Any

from tnuos.schemas.errors import listing
from tnuos.schemas.findings import DEMAND_ELEMENTS, ORIGIN, Code, Finding, Findings
from tnuos.schemas.origin import BORROWED, COPIED, FORECAST, INGESTED, ORIGIN_COLUMNS, SCENARIO, Origin, Parameters
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import ESTIMATED, PROVISIONAL

_ANY = ("wider", "local", *DEMAND_ELEMENTS)
_REMEDY = "Ingest the Final figures once NESO has published them, or publish your own Final."
_WHAT_WINS = (
    "--set fill_from borrows the inputs that a year lacks, and --set published_tariffs=ignore sets its publications "
    "aside. docs/method/origins.md says which source wins."
)
DRAFT = Code(
    "draft_figures",
    "tariffs",
    "Some tariffs rest on Draft figures, which the Final may change.",
    _REMEDY,
    PROVISIONAL,
    _ANY,
)
OF_FORECAST = Code(
    "forecast_figures",
    "tariffs",
    "Some tariffs are not yet published, so a forecast stands in for them.",
    _REMEDY,
    ESTIMATED,
    _ANY,
)
OTHER_YEARS = Code(
    "figures_lent",
    "tariffs",
    "Another year's figures stand in: borrowed with --set fill_from, or left unedited in a template.",
    "Ingest the year's own figures, or NESO's workbook for it. To confirm a template's row, empty its from_year.",
    ESTIMATED,
    _ANY,
)
OUTRANKED = Code(
    "input_outranked",
    "tariffs",
    "An input that you gave for the year is not used, because the tariffs that it would set come from elsewhere.",
    _WHAT_WINS,
)
CHANGE_OUTRANKED = Code(
    "overlay_under_published",
    "parameters",
    "A scenario or --set changes an input that is not used, because the tariffs that it would set come from elsewhere.",
    _WHAT_WINS,
)
# What each input is, for a reader who does not know its table.
_PLAINLY = {
    "generation_locational": "The zones' generation tariffs",
    "demand_locational": "The zones' demand elements",
    "demand_bases": "The volumes that demand tariffs are set on",
    "residual_bands": "The numbers of sites in each band",
    "residual_sites": "Its counts of sites",
    "band_thresholds": "The limits of the residual bands",
    "generic_alfs": "The generic ALFs",
    "station_alfs": "Stations' known ALFs",
    "local_circuit_tariffs": "The local circuit tariffs",
    "local_substation_tariffs": "The local substation tariffs",
    "offshore_tariffs": "The offshore tariffs",
    "published_local_assets": "The local tariffs of NESO's table C",
    "published_triads": "The Triads",
}
_USED = Code("origin", "", "The run used this figure.", kind=ORIGIN)


def origin_of(figure: str, origin: Origin, *bears_on: str) -> Finding:
    """A finding that only records a figure's origin, and carries no caveat."""
    return Finding(_USED, "", "", bears_on=bears_on, figure=figure, origin=origin)


def _findings(figure: str, origin: Origin, said: str, bears_on: tuple[str, ...]) -> Findings:
    borrowed = origin.from_year and origin.kind != FORECAST
    caveats = {DRAFT: origin.stage == "draft", OF_FORECAST: origin.stage == "forecast", OTHER_YEARS: borrowed}
    codes = [code for code, applies in caveats.items() if applies and bears_on]
    return [Finding(code, said, code.topic, None, bears_on, (), figure, origin) for code in codes] or [
        origin_of(figure, origin, *bears_on)
    ]


def _in_words(source: str | None, origin: Origin) -> str:
    """A borrowed row's source says which year it is of. A template's row, or a scenario's, may have none."""
    if origin.from_year and (origin.kind not in (BORROWED, FORECAST) or not source):
        return f"are {'unedited from' if origin.kind == COPIED else 'in part from'} {origin.from_year}"
    if not source:
        return f"are of the {origin.stage} stage"
    return f"are {source}" if origin.kind == FORECAST else f"have this source: {source}"


def _subject(figure: str) -> str:
    return f"{_PLAINLY[figure]} ({figure})" if figure in _PLAINLY else f"The rows of {figure}"


def _by_edition(rows: Rows, said_in: str, listed: str | None) -> dict[tuple[Origin, str | None], list[Any]]:
    """Each origin and source that the rows have, with its values of the column `listed`."""
    texts, values = (rows[name] if name in rows.columns else [None] * rows.height for name in (said_in, listed or ""))
    editions: dict[tuple[tuple[Any, ...], str | None], list[Any]] = {}
    for origin, text, value in zip(rows[ORIGIN_COLUMNS].iter_rows(), texts, values, strict=True):
        editions.setdefault((origin, text), []).append(value)
    return {(Origin(*origin), text): values for (origin, text), values in editions.items()}


def resting_on(
    figure: str, rows: Rows, *bears_on: str, called: str | None = None, said_in: str = "source", zone: str | None = None
) -> Findings:
    """Findings that record the origins of a by-year table's rows, with a caveat for any draft, forecast or borrowing.

    With `zone`, each row affects only the tariffs of its own zone.
    """
    return [
        finding.in_zones(zones if zone else ())
        for (origin, text), zones in _by_edition(rows, said_in, zone).items()
        for finding in _findings(
            figure,
            origin,
            f"{called} are as {text}." if called else f"{_subject(figure)} {_in_words(text, origin)}.",
            bears_on,
        )
    ]


def uses_by_payer(figure: str, rows: Rows, payer: str, *bears_on: str) -> Findings:
    """Like `resting_on`, but each row affects only the bill of the payer in its `payer` column."""
    return [
        replace(finding, payer_id=name)
        for (origin, text), payers in _by_edition(rows, "source", payer).items()
        for finding in _findings(figure, origin, f"{_subject(figure)} {_in_words(text, origin)}.", bears_on)
        for name in (sorted(set(payers)) if finding.code.status else payers[:1])
    ]


def resting_on_parameters(parameters: Parameters, names: Iterable[str], *bears_on: str) -> Findings:
    """Like `resting_on`, for each of the named parameters that the year has."""
    editions: dict[tuple[Origin, str | None], list[str]] = {}
    for parameter in (parameters[name] for name in names if name in parameters):
        editions.setdefault((parameter.origin, parameter.source), []).append(parameter.name)
    return [
        finding
        for (origin, source), alike in editions.items()
        for name in alike
        for finding in _findings(
            name, origin, f"The figures for {', '.join(alike)} {_in_words(source, origin)}.", bears_on
        )
    ]


def outranked(inputs: Mapping[str, Set[Origin]], why: str) -> Findings:
    """A finding for each of these unused inputs that the user gave, or that a scenario changed."""
    findings = []
    for kinds, code, whose in ((INGESTED, OUTRANKED, "Your"), ({SCENARIO}, CHANGE_OUTRANKED, "The scenario's")):
        names = [name for name, origins in inputs.items() if any(origin.kind in kinds for origin in origins)]
        said = f"{whose} {listing(names)} {'is' if len(names) == 1 else 'are'} not used, because {why}."
        findings += [replace(code(said), figure=name) for name in names]
    return findings
