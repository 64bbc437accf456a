"""What headings, cells and titles say a reading is. The answers are model-labelled."""

import pytest

from tnuos.readers import headings


@pytest.mark.parametrize(
    ("heading", "channel"),
    [
        ("Generator House Import kWh", "import"),
        ("Generation Hall Import", "import"),
        ("Generator kWh", None),
        ("Important Store kWh", None),
        ("Exporter's Quay kWh", None),
        ("Lead Works kWh", None),
        ("activeExportKWh", "export"),
        ("exportkwh", "export"),
        ("AEkWh", "export"),
        ("Solar generation", "export"),
        ("UTCPeriodConsumptionValue", "import"),
        ("Reactive Import", "other"),
        ("Import kVArh", "other"),
        ("Gas kWh", "other"),
        ("1-1:2.8.0", "export"),
        ("Import/Export kWh", "conflict"),
        ("Consumption less generation", "conflict"),
        ("Gas Import kWh", "conflict"),
    ],
)
def test_a_heading_names_one_channel_or_none_or_a_conflict(heading, channel):
    assert headings.channel_of(heading) == channel


@pytest.mark.parametrize(
    ("cell", "channel"), [("AI", "import"), ("kWh", "import"), ("LAG", "other"), ("Q3", "other"), ("AI Labs", None)]
)
def test_a_cell_may_be_a_name(cell, channel):
    assert headings.channel_in_cell(cell) == channel


def test_quality_goes_by_whole_words():
    assert [headings.is_of_quality(text) for text in ("West Wing", "Est.", "A/E", "dataQuality")] == [0, 1, 1, 1]
    assert list(map(headings.quality_of, ("A", "Estimated", "No data", "West"))) == [
        "actual",
        "estimated",
        "missing",
        None,
    ]
