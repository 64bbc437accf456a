"""Starting a year from the last one's inputs, and generic ALFs from the store's own stations."""

import openpyxl
import polars as pl
import pytest

import tnuos

from support import half_hours

YEAR = ("--year", "2027/28")


def edited(analyst, **values):
    path = analyst.folder / "inputs.xlsx"
    analyst("template", *YEAR, "--from-year", "2026/27", "--out", path)
    book = openpyxl.load_workbook(path)
    sheet = book["parameters"]
    names = [cell.value for cell in sheet[1]]
    for row in sheet.iter_rows(min_row=2):
        if (name := row[names.index("name")].value) in values:
            row[names.index("value")].value = values[name]
    book.save(path)
    return path


def test_last_years_inputs_with_a_new_revenue_recover_it_over_366_days(analyst):
    analyst("ingest", edited(analyst, total_revenue_gbp=8.5e9))
    told = analyst("run", *YEAR)
    assert "unedited from 2026/27" in told.err
    recovered = analyst.value(
        """SELECT sum(366 * gbp_per_site_day * coalesce(b.site_count, 0) + 1e4 * p_per_kwh * consumption_gwh)
        FROM residual_tariffs JOIN residual_bands b USING (band) WHERE b.charging_year = '2026/27'"""
    )
    # Every other component is as in NESO's Final 2026/27, whose residual is £6,265.169m of £7,610.051m.
    assert recovered == pytest.approx(6265.169e6 + 8.5e9 - 7610.051e6, rel=1e-6)
    assert analyst.value("SELECT hh_gbp_per_kw FROM demand_tariffs WHERE demand_zone = 14") == 14.130209
    assert analyst.value("SELECT holds FROM run_checks WHERE name = 'revenue_recovered'")
    origins = {name: rest for name, *rest in analyst.rows("SELECT figure, origin, from_year, status FROM origins")}
    assert origins["total_revenue_gbp"] == ["given", None, "complete"]
    assert origins["residual_bands"] == origins["eur_per_gbp"] == ["borrowed", "2026/27", "estimated"]


def test_a_row_whose_from_year_is_emptied_is_the_years_own(analyst):
    tables = tnuos.template(year="2027/28")
    analyst.ingest(**{name: rows.with_columns(from_year=None) for name, rows in tables.items()})
    assert "unedited" not in analyst("run", *YEAR).err
    assert analyst.rows("SELECT DISTINCT status FROM residual_tariffs") == [("complete",)]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--year", "2041/42", "--out", "x.xlsx"), "nothing to copy"),
        ((*YEAR, "--from-year", "2027/28", "--out", "x.xlsx"), "both 2027/28"),
        ((*YEAR,), "Give --out"),
        (("tec", *YEAR), "not an input of tariff setting"),
    ],
)
def test_a_template_that_cannot_be_made_says_why(analyst, monkeypatch, arguments, said):
    monkeypatch.chdir(analyst.folder)
    assert said in analyst("template", *arguments, expect=2).err


def test_a_generic_alf_is_the_mean_of_the_ten_newest_stations_with_five_full_years(analyst):
    # Station n opened in 2000 + n, and runs at n MWh a period on 100 MW: a load factor of n / 50.
    opened = {f"S{n}": f"{2000 + n}-04-01" for n in range(1, 12)} | {"NEW": "2026-04-01"}
    periods = half_hours("2020-04-01", "2025-03-31")
    analyst.ingest(
        stations="station_id,generation_zone" + "".join(f"\n{name},1" for name in opened),
        units="bmu_id,station_id,technology,installed_capacity_mw"
        + "".join(f"\nT_{name},{name},onshore_wind,100" for name in opened),
        tec="station_id,effective_from,tec_mw" + "".join(f"\n{name},{day},100" for name, day in opened.items()),
        metered=pl.concat(periods.with_columns(bmu_id=pl.lit(f"T_S{n}"), metered_mwh=n) for n in range(1, 12)),
    )
    analyst("run", "--year", "2026/27", "--set", "generic_alfs=measured")
    assert analyst.value("SELECT alf FROM alfs WHERE station_id = 'NEW'") == pytest.approx(6.5 / 50)
    analyst.ingest(tec="station_id,effective_from,tec_mw\nS1,2023-04-01,0\nS2,2023-04-01,0")
    assert "onshore_wind has 9" in analyst("run", "--year", "2026/27", "--set", "generic_alfs=measured").err
    published = "SELECT alf FROM generic_alfs WHERE charging_year = '2026/27' AND technology = 'onshore_wind'"
    assert analyst.value("SELECT alf FROM alfs WHERE station_id = 'NEW'") == pytest.approx(analyst.value(published))
