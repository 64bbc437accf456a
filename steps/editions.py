"""Tariffs that rest on a Draft or a forecast, and not on NESO's Final figures."""

import re

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import ESTIMATED, PROVISIONAL, Code, Findings
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.schemas.vocabulary import NETWORK_CONSTANTS
from tnuos.steps.lending import LENT
from tnuos.store.borrowing import LENT_BY
from tnuos.transforms.publications import zones_unlike_final

_ANY = ("wider", "local", "locational", "embedded_export", "residual")
_REMEDY = "Ingest the Final figures once NESO has published them."
DRAFT = Code("draft_figures", "tariffs", "A tariff rests on NESO's Draft figures.", _REMEDY, PROVISIONAL, _ANY)
FORECAST = Code("forecast_figures", "tariffs", "A tariff rests on a forecast.", _REMEDY, ESTIMATED, _ANY)
UNLIKE_FINAL = Code(
    "unlike_published_final",
    "tariffs",
    "The year's inputs give another tariff than the Final one that was ingested. The inputs are used.",
    "To bill at the Final tariff, correct or remove those inputs.",
)


def unlike_final(what: str, used: Rows, published: Rows, zone: str, *rates: str) -> Findings:
    zones = listing(zones_unlike_final(used, published, zone, *rates))
    return (
        [UNLIKE_FINAL(f"{what} in zone {zones} follow the year's inputs, not NESO's Final figures.")] if zones else []
    )


def not_final(what: str, rows: Rows, *bears_on: str, column: str = "source") -> Findings:
    """A finding for each of the rows' sources that calls itself a Draft or a Forecast, or was lent."""
    sources = sorted(set(rows[column]) - {None})
    return [
        code(f"{what}: {source}.", None, bears_on)
        for code, word in ((DRAFT, r"\bDraft\b"), (FORECAST, r"\b[Ff]orecast\b"), (LENT, LENT_BY))
        for source in sources
        if re.search(word, source)
    ]


@step
def parameter_editions(parameters: AnyRows) -> tuple[None, Findings]:
    name = pl.col("name")
    of_demand = name.is_in(["agic_gbp_per_kw", "total_revenue_gbp", "local_revenue_gbp"])
    of_network = name.is_in(NETWORK_CONSTANTS)  # Modelled tariffs say so anyway.
    return None, [
        *not_final("parameters", parameters.filter(~of_demand, ~of_network), "wider", "revenue"),
        *not_final("parameters", parameters.filter(of_demand), "revenue"),
        *not_final("parameters", parameters.filter(name="agic_gbp_per_kw"), "embedded_export"),
    ]
