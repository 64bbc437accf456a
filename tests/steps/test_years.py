"""The built-in years, the checks against NESO's results, and lending. Expected tariffs are read from NESO's files."""

import string

import polars as pl
import pytest

from support import half_hours, reference, relabelled_workbook

SHOP = "party_id,voltage,capacity_kva\nSHOP,lv,300"
RESIDUAL = "FROM bill_lines WHERE element = 'residual'"
ADJUSTMENT = "SELECT adjustment_gbp_per_kw FROM adjustment WHERE scenario = '{}'"


def portal_residual(band, ending_in):
    rows = pl.read_csv(reference("neso_tariffs", "tnuos_tdr-tariffs.csv"), infer_schema=False)
    rows = rows.rename(lambda name: "".join(filter(string.ascii_lowercase.count, name.lower()))).filter(
        yearfy=str(ending_in), tdrband=band
    )
    final = rows.filter(publication="Final")
    day = pl.coalesce(pl.col("publisheddate").str.to_date(form, strict=False) for form in ("%d/%m/%Y", "%Y-%m-%d"))
    return float((final if final.height else rows).sort(day)["tdrtariffinsiteday"][-1])


def test_one_site_has_a_residual_charge_in_every_year(analyst):
    analyst.ingest(sites=SHOP)
    analyst("backfill", "--from", "2023/24", "--to", "2030/31")
    charged = dict(analyst.rows("SELECT charging_year, residual_gbp FROM residual_charges"))
    assert len(charged) == 8
    for ending_in in (2024, 2025, 2026, 2028, 2029, 2030, 2031):
        days = 366 if ending_in % 4 == 0 else 365
        expected = portal_residual("LV4", ending_in) * days
        assert charged[f"{ending_in - 1}/{ending_in % 100}"] == pytest.approx(expected, abs=0.006)
    assert analyst.value(f"SELECT count(*) {RESIDUAL} AND charging_year < '2027' AND status = 'estimated'") == 0
    assert analyst.rows(f"SELECT DISTINCT status {RESIDUAL} AND charging_year > '2027'") == [("estimated",)]


def test_the_wind_farms_are_charged_on_finals_forecasts_and_borrowed_figures(analyst):
    analyst("ingest", reference("offshore_wind"))
    analyst("backfill", "--from", "2023/24", "--to", "2026/27")
    for query in ("alfs", "generation_charges WHERE wider_gbp IS NOT NULL"):
        counts = dict(analyst.rows(f"SELECT charging_year, count(DISTINCT station_id) FROM {query} GROUP BY 1"))
        assert (counts["2023/24"], counts["2026/27"]) == (15, 15)
    between = "FROM bill_lines WHERE element = 'wider' AND charging_year IN ('2024/25', '2025/26')"
    assert analyst.rows(f"SELECT count(gbp), bool_or(status = 'complete') {between}") == [(30, False)]

    analyst("run", "--year", "2025/26", "--set", "fill_from=2026/27")
    lent = "WHERE scenario = 'baseline+fill_from=2026/27'"
    assert analyst.value(f"SELECT count(wider_gbp) FROM generation_charges {lent}") == 15
    assert analyst.value(f"SELECT count(*) FROM bills {lent} AND status IN ('complete', 'provisional')") == 0


def test_2026_27_matches_whole(analyst):
    assert "146 of 146 match" in analyst("run", "--year", "2026/27").out


def test_a_workbook_brings_its_own_checks(analyst):
    analyst("ingest", relabelled_workbook(analyst.folder / "tables.xlsx", "2028/29"))
    assert "146 of 146 match" in analyst("run", "--year", "2028/29").out


@pytest.mark.parametrize("from_workbook", [False, True])
def test_2023_24_is_billed_as_published_and_checked_as_worked_out(analyst, from_workbook):
    if from_workbook:
        analyst("ingest", reference("neso_2023_24"))
    assert "billed_at_published" in analyst("run", "--year", "2023/24").err
    assert analyst.value(ADJUSTMENT.format("baseline")) == -0.928179
    checked = "SELECT ours, published FROM tariff_checks WHERE measure = 'adjustment_gbp_per_kw'"
    assert analyst.rows(checked) == [(-0.930741, -0.928179)]
    assert analyst.value("SELECT max(abs(difference)) FROM tariff_checks WHERE table_name = 'demand_tariffs'") < 3e-6
    billed = analyst.value("SELECT gbp_per_site_day FROM residual_tariffs WHERE band = 'Domestic'")
    assert billed == portal_residual("Domestic", 2024)


def test_own_inputs_take_effect_in_2023_24_however_slight(analyst):
    analyst("run", "--year", "2023/24")
    base = analyst.value("SELECT value FROM parameters WHERE charging_year = '2023/24' AND name = 'generation_base_mw'")
    analyst("run", "--year", "2023/24", "--set", f"generation_base_mw={base * 1.001}")
    analyst.ingest(parameters=f"charging_year,name,value\n2023/24,generation_base_mw,{base * 1.001}")
    analyst("run", "--year", "2023/24")
    own, what_if = analyst.rows("SELECT adjustment_gbp_per_kw FROM adjustment ORDER BY scenario")
    assert own[0] == pytest.approx(-0.930741 / 1.001, abs=2e-6)
    assert what_if[0] - -0.928179 == pytest.approx(-0.930741 / 1.001 - -0.930741, abs=2e-6)


def test_a_modification_moves_2023_24_by_as_much_with_the_gap_as_without(analyst):
    effect = "SELECT max(gbp_per_site_day) - min(gbp_per_site_day) FROM residual_tariffs WHERE band = 'EHV4'"

    def measured():
        analyst("run", "--year", "2023/24")
        analyst("run", "--year", "2023/24", "--mod", "cmp440-original")
        return analyst.value(effect)

    with_gap = measured()
    total = analyst.value("SELECT value FROM parameters WHERE charging_year = '2023/24' AND name = 'total_revenue_gbp'")
    analyst.ingest(parameters=f"charging_year,name,value\n2023/24,total_revenue_gbp,{total + 1000}")
    assert with_gap > 1
    assert measured() == pytest.approx(with_gap, abs=2e-6)
    assert analyst.value("SELECT count(gap_to_final) FROM residual_tariffs") == 0


def test_a_year_borrows_only_what_it_lacks_and_only_when_asked(analyst):
    analyst.ingest(sites=SHOP)
    assert "Nothing can be computed" in analyst("run", "--year", "2031/32", expect=2).err
    analyst("run", "--year", "2031/32", "--set", "fill_from=2030/31")
    assert analyst.value("SELECT residual_gbp FROM residual_charges") == pytest.approx(
        366 * portal_residual("LV4", 2031), abs=0.006
    )
    assert analyst.value(f"SELECT status {RESIDUAL}") == "estimated"
    assert analyst.value("SELECT DISTINCT basis FROM residual_tariffs").endswith("lent by 2030/31")
    analyst("run", "--year", "2025/26", "--set", "fill_from=2026/27")
    own = f"SELECT gbp, status {RESIDUAL} AND charging_year = '2025/26'"
    assert analyst.rows(own) == [(pytest.approx(365 * portal_residual("LV4", 2026), abs=0.006), "complete")]
    assert "changed nothing" in analyst("run", "--year", "2026/27", "--set", "fill_from=2026/27").err


def test_a_bill_on_a_lent_final_tariff_is_estimated(analyst):
    rows = half_hours("2019-04-01", "2020-03-31", party_id="P", gsp_group="_C", demand_class="hh", import_mwh=0.5)
    analyst.ingest(gsp_demand=rows)
    assert "lent by 2020/21" in analyst("run", "--year", "2019/20", "--set", "fill_from=2020/21").err
    assert analyst.value("SELECT status FROM bills") == "estimated"
    analyst("run", "--year", "2019/20", "--set", "fill_from=2025/26")
    assert analyst.value("SELECT status FROM bills WHERE scenario LIKE '%2025/26'") == "incomplete"


def test_built_in_forecasts_do_not_hide_a_users_locational_tariffs(analyst):
    analyst.ingest(demand_locational="charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n2027/28,14,1,2")
    analyst("run", "--year", "2027/28")
    assert analyst.value("SELECT hh_gbp_per_kw FROM demand_tariffs WHERE demand_zone = 14") == 3
