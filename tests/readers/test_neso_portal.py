"""The portal's generation and embedded export files, and the choice between their publications. Synthetic figures."""

from datetime import date

import polars as pl
import pytest

from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.origin import GIVEN, with_origin
from tnuos.schemas.stated_origin import with_stage
from tnuos.transforms.demand import published_rates
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.locational import chosen_elements
from tnuos.transforms.publications import best_publication, published_adjustment, unlike_final
from tnuos.transforms.selection import WIDER_ELEMENTS, element_sources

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
    return with_origin(with_stage(schema, pl.DataFrame(records, schema=schema.dtypes)), GIVEN)


def test_every_publication_is_kept(analyst):
    analyst.ingest(
        a=f"{GENERATION}\nFinal,2028,30/01/2027,1,North,3,20,17,-2,0",
        b=f"{EXPORT}\nFinal,2025,2024-01-31,14,SW,8,2.5,0,10.5",
    )
    assert "no run applies it" in analyst.ingest(a=f"{GENERATION}\nDraft,2028,19/12/2026,1,North,4,21,18,-3,-11").err
    assert analyst.rows(
        "SELECT * EXCLUDE (published_date, source, stage) FROM published_generation_tariffs ORDER BY publication"
    ) == [
        ("2027/28", "Draft", 1, 4, 21, 18, -3, -11),
        ("2027/28", "Final", 1, 3, 20, 17, -2, 0),
    ]
    assert analyst.rows("SELECT * EXCLUDE (published_date, source, stage) FROM published_embedded_export_tariffs") == [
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
    given = with_origin(pl.DataFrame([("2024/25", 1, 1, 9, 9, *[None] * 4)], schema=schema, orient="row"), GIVEN)
    zones = chosen_elements(
        element_sources(WIDER_ELEMENTS, given, rows, given[:0], given[:0], model_asked=False), "generation_zone"
    )
    assert zones.select("peak_gbp_per_kw", "basis").rows() == [
        (1, "input table"),
        (3, "published: Final, 2024-01-01"),
        (5, "published: Forecast, 2024-01-30"),
    ]
    assert published_adjustment(rows)["adjustment_gbp_per_kw", "basis"].row(0) == (-2, "published: Final, 2024-01-01")
    assert "in zone 1 follow" in unlike_final("Tariffs", zones, rows, "generation_zone", *ELEMENTS)[0].message


def test_one_publication_has_one_adjustment():
    with pytest.raises(InputError, match="differs between zones"):
        published_adjustment(published("generation", ("Final", 1, 1, 0, 0, 0, -2), ("Final", 1, 2, 0, 0, 0, -3)))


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
    hh, nhh = (best_publication(rows, "demand_zone") for rows in (published("hh", *hh), published("nhh")))
    tariffs = published_rates.demand_tariffs(hh, nhh, published_rates.export_tariffs(hh, export, agic))
    assert tariffs.select("embedded_export_gbp_per_kw", "basis").rows() == [(tariff, basis)]
