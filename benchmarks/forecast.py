"""The forecast of generation tariffs against NESO's own, beside a forecast of no change.

NESO's view of 2030/31 is read from TNUOS_REFERENCE_DATA (default ../shared/data), and is skipped where it is absent.
"""

import os
import sys
from datetime import date
from pathlib import Path

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.options import ReadOptions
from tnuos.readers.read import read_source
from tnuos.readiness import tariff_results
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.store.manifest import Manifest
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.forecast import wider_elements

ROOT = Path(__file__).parent.parent
REFERENCE = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
PEAK, SHARED, NOT_SHARED = (pl.col(f"{name}_gbp_per_kw") for name in ("peak", "shared", "not_shared"))
# The tariff that each plant pays before the adjustment, and then each element alone.
PLANT = {
    "Wind at 45%": 0.45 * SHARED + NOT_SHARED,
    "Battery at 8%": PEAK + 0.08 * (SHARED + NOT_SHARED),
    "Gas at 40%": PEAK + 0.4 * (SHARED + NOT_SHARED),
}
MEASURES = PLANT | {"Peak": PEAK, "Shared": SHARED, "Not shared": NOT_SHARED}


def final(year: str) -> pl.DataFrame:
    return built_in(INPUTS["generation_locational"]).filter(charging_year=year)


def later_view() -> pl.DataFrame | None:
    path = REFERENCE / "forecast_2030_31" / "wider.csv"
    return pl.read_csv(path) if path.exists() else None


def distances(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """Each zone's distance in £/kW, by each measure."""
    ours, theirs = (rows.join(other, "generation_zone", "semi") for rows, other in ((ours, theirs), (theirs, ours)))
    first, second = (rows.sort("generation_zone").select(**MEASURES) for rows in (ours, theirs))
    return (first - second).select(pl.all().abs())


def heading(title: str) -> str:
    return f"\n| {title} | {' | '.join(MEASURES)} |\n|---|{'--:|' * len(MEASURES)}"


def row(label: str, ours: pl.DataFrame, theirs: pl.DataFrame) -> str:
    return f"| {label} | {' | '.join(f'{error:.2f}' for error in distances(ours, theirs).mean().row(0))} |"


def from_2023_24() -> pl.DataFrame:
    """2026/27 as it would be forecast, on its own demand elements."""
    tables = (built_in(INPUTS[f"{side}_locational"]) for side in ("generation", "demand"))
    return wider_elements(*tables, {ChargingYear(2023): 1.0}, ChargingYear(2026))


def for_2030_31() -> pl.DataFrame:
    return tariff_results(Snapshot(Path(), Manifest()), ChargingYear(2030))["wider_tariffs"]


def past_demand_forecasts(path: Path) -> str:
    """How NESO's own forecasts of the demand elements turned out, as changes from the Final that it then had."""
    portal = pl.concat(batch.rows for batch in read_source(Source(path, str(path), path.name), ReadOptions()))
    latest = (
        built_in(INPUTS["demand_locational"])
        .filter(charging_year="2026/27")
        .with_columns(published_date=date(2026, 1, 31))
    )
    finals = pl.concat([portal.filter(publication="Final"), latest], how="diagonal").drop_nulls("peak_gbp_per_kw")
    forecasts = portal.filter(publication="Forecast").drop_nulls("peak_gbp_per_kw").sort("published_date")
    known = forecasts.join_asof(
        finals.sort("published_date"), on="published_date", by="demand_zone", suffix="_then", check_sortedness=False
    )
    both = known.filter(pl.col("charging_year") > pl.col("charging_year_then")).join(
        finals, ["charging_year", "demand_zone"], suffix="_final"
    )
    said = []
    for name in ("peak", "year_round"):
        told, came = (both[f"{name}_gbp_per_kw{end}"] - both[f"{name}_gbp_per_kw_then"] for end in ("", "_final"))
        said.append(
            f"{name.replace('_', ' ')}: {(told * came).sum() / (told * told).sum():.2f} of the change came about, "
            f"and it was {(told - came).abs().mean():.2f} £/kW out where no change was {came.abs().mean():.2f}"
        )
    return f"NESO's {both.height // 14} forecasts of demand elements that now have a Final. {'; '.join(said)}."


def main() -> None:
    print(heading("Mean error over 27 zones, £/kW"))
    print(row("2026/27's Final: forecast from 2023/24", from_2023_24(), final("2026/27")))
    print(row("2026/27's Final: no change", final("2023/24"), final("2026/27")))
    if (theirs := later_view()) is None:
        print("NESO's view of 2030/31 is skipped: set TNUOS_REFERENCE_DATA.", file=sys.stderr)
        return
    ours = for_2030_31()
    print(row("NESO's view of 2030/31: forecast from 2026/27", ours, theirs))
    print(row("NESO's view of 2030/31: no change", final("2026/27"), theirs))
    held = tariff_results(Snapshot(Path(), Manifest()), ChargingYear(2026))["wider_tariffs"]
    forecast, unchanged, nesos = (rows["adjustment_gbp_per_kw"][0] for rows in (ours, held, theirs))
    print(
        f"\nThe adjustment tariff of 2030/31 is forecast at {forecast:.2f} £/kW, where NESO has {nesos:.2f}. "
        f"That is {abs(forecast - nesos):.2f} out, and no change is {abs(unchanged - nesos):.2f} out."
    )
    print(past_demand_forecasts(REFERENCE / "neso_tariffs" / "tnuos_demand_hh.csv"))


if __name__ == "__main__":
    main()
