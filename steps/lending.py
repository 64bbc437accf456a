"""`--set fill_from=YEAR`: another year's figures stand in for those that a year lacks."""

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import ESTIMATED, Code, Findings
from tnuos.schemas.tables import AnyRows
from tnuos.store.borrowing import LENT_BY, is_lent

LENT = Code(
    "figures_lent",
    "tariffs",
    "--set fill_from lent another year's figures to this one.",
    "Ingest the year's own figures, or NESO's workbook for it.",
    ESTIMATED,
    ("wider", "local", "locational", "embedded_export", "residual"),
)


@step
def lent_tables(
    fill_from: ChargingYear,
    generic_alfs: AnyRows,
    station_alfs: AnyRows,
    band_thresholds: AnyRows,
    forecast_variances: AnyRows,
) -> tuple[None, Findings]:
    """The tables that have no editions. For the others, the step that uses them says which edition it had."""
    bearing = {
        "generic_alfs": (generic_alfs, "wider"),
        "station_alfs": (station_alfs, "wider"),
        "forecast_variances": (forecast_variances, "wider"),
        "band_thresholds": (band_thresholds, "residual"),
    }
    return None, [
        LENT(f"{name}: {LENT_BY}{fill_from}.", None, (ground,))
        for name, (rows, ground) in bearing.items()
        if is_lent(rows)
    ]
