"""The portal's generation and embedded export files, and the choice between their publications. Synthetic figures."""

from datetime import date

import polars as pl
import pytest

from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.transforms.demand import published_rates
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.generation.published_rates import adjustment_tariff, generation_zones
from tnuos.transforms.publications import zones_unlike_final

OPENING = "Publication,Year_FY,Published_Date,Zone_No,Zone_Name"
GENERATION = (
    f"{OPENING},SystemPeak_£/kW,SharedYearRound_£/kW,NotSharedYearRound_£/kW,Residual_£/kW,SmallGenDiscount_£/kW"
)
EXPORT = f"{OPENING},Locational_£/kW,AGIC_£/kW,PhasedResidual_£/kW,EET(Floored)_£/kW"


def published(table, *rows):
    """Each row is a stage, a day of January, a zone, and then the table's rates in order."""
    schema = INPUTS[f"published_{table}_tariffs"]
    records = [
        dict(zip(schema.columns, ("2024/25", stage, date(2024, 1, day), *rest), strict=False))
        for stage, day, *rest in rows
    ]
    return pl.DataFrame(records, schema=schema.dtypes)


def test_every_publication_is_kept(analyst):
    analyst.ingest(
        a=f"{GENERATION}\nFinal,2028,30/01/2027,1,North,3,20,17,-2,0",
        b=f"{EXPORT}\nFinal,2025,2024-01-31,14,SW,8,2.5,0,10.5",
    )
    assert "no run applies it" in analyst.ingest(a=f"{GENERATION}\nDraft,2028,19/12/2026,1,North,4,21,18,-3,-11").err
    assert analyst.rows(
        "SELECT * EXCLUDE (published_date, source) FROM published_generation_tariffs ORDER BY publication"
    ) == [
        ("2027/28", "Draft", 1, 4, 21, 18, -3, -11),
        ("2027/28", "Final", 1, 3, 20, 17, -2, 0),
    ]
    assert analyst.rows("SELECT * EXCLUDE (published_date, source) FROM published_embedded_export_tariffs") == [
        ("2024/25", "Final", 14, 10.5, 8, 2.5, 0)
    ]


def test_a_zone_has_its_input_row_or_else_its_best_publication():
    rows = published(
        "generation",
        ("Final", 1, 1, 9, 9, 9, -2),
        ("Final", 1, 2, 3, 0, 0, -2),
        ("Draft", 20, 2, 4, 0, 0, -3),
        ("Forecast", 30, 3, 5, 0, 0, -4),
    )
    schema = INPUTS["generation_locational"].dtypes
    given = pl.DataFrame([("2024/25", 1, 1, 9, 9, None)], schema=schema, orient="row")
    zones = generation_zones(given, rows)
    assert zones.select("peak_gbp_per_kw", "basis").rows() == [
        (1, "input table"),
        (3, "published: Final, 2024-01-01"),
        (5, "published: Forecast, 2024-01-30"),
    ]
    assert adjustment_tariff(rows) == (-2, "published: Final, 2024-01-01")
    assert zones_unlike_final(zones, rows, "generation_zone", *ELEMENTS) == [1]


def test_one_publication_has_one_adjustment():
    with pytest.raises(InputError, match="differs between zones"):
        adjustment_tariff(published("generation", ("Final", 1, 1, 0, 0, 0, -2), ("Final", 1, 2, 0, 0, 0, -3)))


@pytest.mark.parametrize(
    ("hh", "stage", "agic", "tariff", "basis"),
    [
        ([], "Final", None, 10.5, "published: Final, 2024-01-01"),
        (
            [("Final", 9, 14, 7, 3, 4)],
            "Final",
            2,
            10.5,
            "HH published: Final, 2024-01-09; export published: Final, 2024-01-01",
        ),
        (
            [("Final", 9, 14, 7, 3, 4)],
            "Draft",
            None,
            10.5,
            "HH published: Final, 2024-01-09; export published: Draft, 2024-01-01",
        ),
        ([("Final", 9, 14, 7, 3, 4)], "Draft", 2, 3 + 4 + 2, "published: Final, 2024-01-09"),
    ],
)
def test_the_embedded_export_tariff_of_the_latest_stage_wins(hh, stage, agic, tariff, basis):
    export = published("embedded_export", (stage, 1, 14, 10.5), ("Forecast", 30, 14, 99))
    tariffs = published_rates.demand_tariffs(published("hh", *hh), published("nhh"), agic, export)
    assert tariffs.select("embedded_export_gbp_per_kw", "basis").rows() == [(tariff, basis)]


def test_a_published_export_tariff_fills_only_a_gap():
    worked_out = pl.DataFrame({"demand_zone": [13, 14], "embedded_export_gbp_per_kw": [6.0, None]})
    export = published("embedded_export", ("Draft", 1, 13, 7), ("Draft", 1, 14, 10.5))
    assert published_rates.with_export_tariffs(worked_out, export).rows() == [
        (13, 6, None),
        (14, 10.5, "published: Draft, 2024-01-01"),
    ]
