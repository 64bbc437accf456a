"""Figures that NESO, or a modification's report, has published."""

import csv

import polars as pl
import pytest

from support import half_hours, reference, relabelled_workbook, workbook_rows


def assert_final_tariffs(analyst, year):
    def ours(query):
        return [value for row in analyst.rows(query.format(f"charging_year = '{year}'")) for value in row]

    demand = ours(
        "SELECT hh_gbp_per_kw, nhh_p_per_kwh, "
        "embedded_export_gbp_per_kw FROM demand_tariffs WHERE {} ORDER BY demand_zone"
    )
    assert demand == pytest.approx([value for row in workbook_rows("T9", 4, 17) for value in row[2:5]], abs=2e-6)
    residual = dict(
        analyst.rows(f"SELECT band, gbp_per_site_day + p_per_kwh FROM residual_tariffs WHERE charging_year = '{year}'")
    )
    published = {row[1]: row[4] for row in workbook_rows("T10", 5, 25) + workbook_rows("T10", 28, 28)}
    assert residual == pytest.approx(published, abs=2e-6)
    examples = ours("SELECT wider_gbp_per_kw FROM example_tariffs WHERE {} ORDER BY generation_zone, tariff_class")
    assert examples == pytest.approx([value for row in workbook_rows("T2", 7, 33) for value in row[6:9]], abs=2e-6)
    assert (len(demand), len(residual), len(examples)) == (42, 22, 81)


def test_built_in_inputs_give_the_final_tariffs(analyst):
    analyst("run", "--year", "2026/27")
    assert_final_tariffs(analyst, "2026/27")
    shared = analyst.rows(
        "SELECT site_code, hh_gbp_per_kw, embedded_export_gbp_per_kw FROM shared_gsp_tariffs ORDER BY 1"
    )
    assert shared == sorted((row[2], row[15], row[20]) for row in workbook_rows("T12", 5, 21))


def test_headline_figures_need_no_reference_data(analyst):
    analyst("run", "--year", "2026/27", "--set", "error_margin=none")
    assert analyst.value("SELECT value FROM run_parameters WHERE name = 'error_margin'") == 0.303
    assert analyst.value("SELECT DISTINCT adjustment_gbp_per_kw FROM wider_tariffs") == -2.476760
    assert analyst.value("SELECT gbp FROM revenue WHERE component = 'demand_residual'") == pytest.approx(
        6265169095.21, abs=0.05
    )
    assert analyst.value("SELECT gbp_per_site_day FROM residual_tariffs WHERE band = 'Domestic'") == 0.222566


def test_the_workbook_alone_gives_them_in_a_year_with_nothing_built_in(analyst):
    analyst("ingest", relabelled_workbook(analyst.folder / "next.xlsx", "2028/29"))
    analyst("run", "--year", "2028/29")
    assert_final_tariffs(analyst, "2028/29")


def test_real_wind_farms(analyst):
    loaded = analyst("ingest", reference("offshore_wind"))
    assert "2,832 equal duplicates" in loaded.err and "periods are missing" in loaded.err
    analyst("backfill", "--from", "2023/24", "--to", "2026/27")
    alfs = dict(analyst.rows("SELECT station_id, round(alf, 6) FROM alfs WHERE charging_year = '2026/27'"))
    assert (alfs["BARROW"], alfs["LONDON_ARRAY"], alfs["HORNSEA_TWO"]) == (0.347680, 0.434597, 0.456617)
    assert analyst.value("SELECT count(*) FROM generation_charges WHERE wider_gbp <> 0") == 4 * 15
    assert analyst.rows("SELECT charging_year, count(*) FROM alfs GROUP BY 1 ORDER BY 1") == [
        ("2023/24", 15),
        ("2024/25", 15),
        ("2025/26", 15),
        ("2026/27", 15),
    ]


def test_daily_peaks_give_the_published_triads(analyst):
    analyst("ingest", reference("triads", "daily_peaks.csv"), "--as", "system_demand")
    assert "indicative" in analyst("backfill", "--from", "2022/23", "--to", "2025/26").err
    with reference("triads", "published_triads.csv").open() as file:
        published = [(row[1], int(row[2])) for row in list(csv.reader(file))[-12:]]
    assert analyst.rows("SELECT settlement_date, settlement_period FROM measured_triads ORDER BY 1") == published


def test_cmp440_tariffs_and_bills_match_its_report(analyst):
    year = half_hours("2026-04-01", "2027-03-31", gsp_group="_P", demand_class="hh")
    evening = pl.col("settlement_period").is_between(33, 38)
    triad = pl.col("settlement_date").cast(pl.String).is_in(["2026-11-20", "2026-12-10", "2027-01-15"]) & (
        pl.col("settlement_period") == 35
    )
    profiles = {"EVENING": evening, "OTHER": ~evening, "TRIAD": triad}
    analyst("ingest", reference("cmp440"))
    analyst.ingest(
        gsp_demand=pl.concat(
            year.with_columns(party_id=pl.lit(name), import_mwh=on * 0.5) for name, on in profiles.items()
        ),
        published_triads=year.filter(triad).with_columns(charging_year=pl.lit("2026/27")),
    )
    for name in ("cmp440-original", "cmp440-wacm1", "no-floor"):
        analyst("run", "--year", "2026/27", "--mod", name, "--set", "evening=periods")

    def column(name, table, scenario, order):
        return [
            row[0]
            for row in analyst.rows(f"SELECT {name} FROM {table} WHERE scenario LIKE '{scenario}+%' ORDER BY {order}")
        ]

    hh, nhh = (
        column(name, "demand_tariffs", "cmp440-original", "demand_zone") for name in ("hh_p_per_kwh", "nhh_p_per_kwh")
    )
    assert hh == pytest.approx([-4.08, -3.05, -1.48, -0.60, -0.55, -0.22, -0.01] + [0] * 7, abs=0.02)
    assert nhh == pytest.approx(
        [-5.34, -3.68, -1.73, -0.73, -0.65, -0.26, -0.01, 0.51, 0.09, 0.74, 0.79, 0.76, 1.13, 2.03], abs=0.02
    )
    assert column("hh_p_per_kwh", "demand_tariffs", "cmp440-wacm1", "demand_zone")[:3] == pytest.approx(
        [-0.79, -0.59, -0.26], abs=0.005
    )
    assert column("locational_gbp", "demand_charges", "cmp440-original", "party_id")[:2] == pytest.approx(
        [-44718, 0], rel=0.01
    )
    assert column("locational_gbp", "demand_charges", "cmp440-wacm1", "party_id")[:2] == pytest.approx(
        [-8647, -60530], rel=0.01
    )
    assert column("locational_gbp", "demand_charges", "no-floor", "party_id")[2] == -38079


def test_a_past_year_is_billed_at_its_published_rates(analyst):
    analyst("ingest", *reference("neso_tariffs").glob("*.csv"))
    analyst.ingest(
        gsp_demand=half_hours(
            "2022-11-01", "2023-02-28", party_id="SITE", gsp_group="_P", demand_class="hh", import_mwh=0.5
        )
    )
    assert "banded residual" in analyst("run", "--year", "2022/23").err
    assert analyst.value("SELECT locational_gbp FROM demand_charges") == 27446.66  # 1 MW at the Final £27.446662/kW.
    analyst("run", "--year", "2022/23", "--mod", "no-floor")
    assert analyst.value("SELECT count(*) FROM demand_tariffs WHERE scenario = 'no-floor'") == 0


def test_cmp440s_tables_14_and_15_on_the_residual_of_2025_26(analyst):
    """The report rounds its volumes. Two cells are illegible, −8.72 and 0.248, and are restored from its tariffs."""
    inputs = {
        name: pl.read_csv(reference("cmp440", f"{name}.csv")).with_columns(charging_year=pl.lit("2025/26"))
        for name in ("demand_bases", "demand_locational")
    }
    bands = pl.read_csv(reference("residual_2025_26", "bands.csv")).select("band", "consumption_gwh", "site_count")
    analyst.ingest(**inputs, residual_bands=bands.with_columns(charging_year=pl.lit("2025/26")))
    positive = {
        "Domestic": [2.58, 0.47, 3.76, 3.97, 3.85, 5.69, 10.23],
        "30 MW baseload": [0.113, 0.019, 0.181, 0.163, 0.212, 0.248, 0.418],
    }
    homes = [-26.94, -18.57, -8.72, -3.69, -3.27, -1.32, -0.04]
    tables = {
        ("baseline", "Domestic"): ([0] * 7, 49.29),
        ("no-floor", "Domestic"): (homes, 52.06),
        ("cmp440-original", "Domestic"): (homes, 52.06),
        ("baseline", "30 MW baseload"): ([0] * 7, 1.417),
        ("no-floor", "30 MW baseload"): ([-1.142, -0.833, -0.408, -0.163, -0.150, -0.060, -0.002], 1.497),
        ("cmp440-original", "30 MW baseload"): ([-1.340, -1.001, -0.486, -0.195, -0.181, -0.071, -0.002], 1.497),
    }
    for (mod, customer), (negative, residual) in tables.items():
        analyst("run", "--year", "2025/26", "--mod", mod)
        unit, digits = (1, 2) if customer == "Domestic" else (1e6, 3)
        where = f"WHERE scenario = '{mod}' AND customer = '{customer}' ORDER BY demand_zone"
        rows = analyst.rows(f"SELECT locational_gbp / {unit}, residual_gbp / {unit} FROM customer_bills {where}")
        assert [one for one, _ in rows] == pytest.approx(negative + positive[customer], rel=0.013, abs=10**-digits)
        assert {round(one, digits) for _, one in rows} == {residual}
