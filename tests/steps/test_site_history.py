"""Sites that change. Tariffs are NESO's Final ones for 2025/26, and the answers are model-labelled from them."""

from datetime import date

import polars as pl
import pytest

import plain_portfolio
from fleets import demand, found
from support import half_hours

YEAR = ("--year", "2025/26")
HV2, HV3, HH, NHH = 62.799637, 121.795409, 10.123037, 1.377268
SITES = "party_id,voltage,capacity_kva,demand_zone,line_loss_factor"
DATED = SITES + ",band,effective_from,effective_to\n"


def readings(meter="WORKS", kw=400, first="2025-04-01", last="2026-03-31"):
    return half_hours(first, last, mpan=meter, import_kwh=kw / 2)


def bills(analyst, *options, year="2025/26"):
    analyst("run", "--year", year, *options)
    query = f"SELECT payer_id, total_gbp, status FROM bills WHERE charging_year = '{year}' AND scenario = 'baseline'"
    return {payer: tuple(rest) for payer, *rest in analyst.rows(query)}


def codes(analyst):
    return {code for (code,) in analyst.rows("SELECT code FROM findings WHERE payer_id IS NOT NULL")}


@pytest.mark.parametrize("seed", range(3))
def test_a_plain_reference_agrees_and_a_later_row_changes_no_earlier_year(analyst, seed):
    sites = plain_portfolio.portfolio(seed)
    tables = plain_portfolio.tables(sites)
    later = pl.col("effective_from") >= date(2025, 4, 1)
    analyst.ingest("--zone", "14", **tables | {"sites": tables["sites"].filter(~later)})
    before = bills(analyst, year="2024/25")
    analyst.ingest(sites=tables["sites"].filter(later))
    for start in (2024, 2025):
        year = f"{start}/{start - 1999}"
        expected = {site.name: worked for site in sites if (worked := plain_portfolio.year_of(site, start))}
        billed = bills(analyst, year=year)
        assert billed == before or start == 2025
        assert {name: gbp for name, (gbp, _) in billed.items()} == {
            name: float(one[0]) for name, one in expected.items()
        }
        where = f"WHERE charging_year = '{year}'"
        months = analyst.rows(f"SELECT payer_id, month, gbp FROM monthly_charges {where} AND element = 'residual'")
        assert {(name, month): gbp for name, month, gbp in months} == {
            (name, str(month)): pytest.approx(float(gbp), abs=0.025)
            for name, one in expected.items()
            for month, gbp in one[1].items()
        }
        balances = dict(analyst.rows(f"SELECT payer_id, balance_gbp FROM reconciliation {where}"))
        assert balances == {name: float(total - paid) for name, (total, _, paid) in expected.items()}
    assert codes(analyst) <= {"band_moved", "invoice_differs", "balance_left", "meter_replaced"}


def test_a_row_with_no_date_warns_and_one_for_a_later_year_needs_the_earlier_to_end(analyst):
    analyst.ingest("--zone", "14", sites=SITES + "\nWORKS,hv,900,14,1.05", readings=readings())
    next_year = SITES + ",charging_year\nWORKS,hv,1500,14,1.08,2026/27"
    refusal = analyst.ingest(sites=next_year, expect=2).err
    assert "column effective_from" in refusal and "remove" not in refusal
    analyst.ingest(sites=DATED + "WORKS,hv,900,14,1.05,,,2026-03-31")
    analyst.ingest(sites=next_year)
    assert bills(analyst) == {"WORKS": (27_173.55, "complete")}  # 365 days of HV2, and 420 kW.
    told = analyst.ingest(sites=DATED + "WORKS,hv,1500,14,1.05,,,2026-03-31").err
    assert "changes every year" in told and "capacity_kva from 900.0 to 1500.0" in told


def test_a_stated_band_wins_and_the_months_follow_it(analyst):
    rows = "WORKS,hv,1500,14,1.05,HV2,,2025-09-30\nWORKS,hv,1500,14,1.05,HV3,2025-10-01,"
    analyst.ingest("--zone", "14", sites=DATED + rows, readings=readings())
    assert bills(analyst) == {"WORKS": (37_910.77, "complete")} and not codes(analyst)  # 183 and 182 days.
    months = dict(analyst.rows("SELECT month, gbp FROM monthly_charges WHERE element = 'residual'"))
    assert (months["2025-04-01"], months["2025-11-01"]) == pytest.approx((30 * HV2, 30 * HV3), abs=0.011)
    analyst.ingest(sites=DATED + "WORKS,hv,1500,14,1.05,LV3,2025-10-01,")
    assert bills(analyst)["WORKS"][1] == "estimated" and codes(analyst) == {"band_against_voltage"}


def test_a_loss_factor_holds_from_its_day_in_the_working_and_in_an_estimate(analyst):
    rows = "WORKS,hv,900,14,1.0,,,2025-12-31\nWORKS,hv,900,14,1.3,,2026-01-01,"
    analyst.ingest("--zone", "14", sites=DATED + rows, readings=readings(last="2025-12-31"))
    total = round(365 * HV2, 2) + round(400 * (1 + 1.3 + 1.3) / 3 * HH, 2)
    assert bills(analyst) == {"WORKS": (pytest.approx(total), "estimated")}
    analyst.ingest("--zone", "14", readings=readings())
    assert bills(analyst) == {"WORKS": (pytest.approx(total), "complete")}
    assert "(0.4 × 1 + 0.4 × 1.3 + 0.4 × 1.3) / 3 = 0.48 MW" in analyst("explain", "WORKS", *YEAR).out


def test_days_with_readings_and_no_row_are_found_but_a_closed_spell_is_no_gap(analyst):
    rows = "WORKS,hv,900,14,1,,,2025-05-31\nWORKS,hv,900,14,1,,2025-07-01,"
    around = pl.concat([readings(last="2025-05-31"), readings(first="2025-07-01")])
    analyst.ingest(
        "--zone", "14", sites=DATED + rows, meters="meter_id,party_id,connection_type\nWORKS,WORKS,W", m=around
    )
    total = pytest.approx(round(335 * HV2, 2) + round(335 * 1200 * NHH / 100, 2))
    assert bills(analyst) == {"WORKS": (total, "complete")}
    analyst.ingest("--zone", "14", m=readings())
    assert bills(analyst) == {"WORKS": (total, "estimated")} and "1440" in found(analyst, "site_row_missing")["WORKS"]


def test_a_scenario_changes_a_site_from_a_day(analyst):
    analyst.ingest("--zone", "14", sites=SITES + "\nWORKS,hv,900,14,1.05", readings=readings())
    new = (
        '[[tables.sites]]\nparty_id="WORKS"\neffective_from=2025-10-01\nvoltage="hv"\nband="HV3"\nline_loss_factor=1.05'
    )
    assert "overlap" in analyst("run", *YEAR, "--scenario", analyst.write("a.toml", new), expect=2).err
    ends = '[[tables.sites]]\nparty_id="WORKS"\neffective_to=2025-09-30\n'
    analyst("run", *YEAR, "--scenario", analyst.write("a.toml", ends + new))
    assert analyst.value("SELECT total_gbp FROM bills") == 37_910.77


def test_a_band_that_size_moves_within_a_price_control_is_found(analyst):
    rows = "GROWS,hv,900,1,1,,,2024-09-30\nGROWS,hv,1500,1,1,,2024-10-01,\nSHOP,lv,,1,1,,,"
    grows = [readings("SHOP", 1, "2024-04-01", "2025-03-31"), readings("SHOP", 2, last="2027-03-31")]
    analyst.ingest("--zone", "1", sites=DATED + rows, readings=pl.concat(grows))
    assert {status for _, status in bills(analyst).values()} == {"estimated"}
    moved = found(analyst, "band_moved")
    assert "HV3. Earlier in this price control it was in HV2" in moved["GROWS"] and "LV_NoMIC_2" in moved["SHOP"]
    assert {status for _, status in bills(analyst, year="2026/27").values()} == {"complete"}  # A new price control.


def test_transmission_thresholds_are_2025_26s_own_and_2024_25s_are_in_doubt(analyst):
    analyst.ingest(
        sites="party_id,voltage,annual_mwh,demand_zone,band\nT,transmission,200000,1,\nS,transmission,,1,T-Demand1\nL,lv,9,1,"
    )
    assert bills(analyst)["T"][0] == round(365 * 12_796.715359, 2)  # Above 189,873 MWh.
    statuses = {name: status for name, (_, status) in bills(analyst, year="2024/25").items()}
    assert statuses == {"T": "estimated", "S": "complete", "L": "complete"}
    assert "not known" in found(analyst, "figures_lent")["T"]


@pytest.mark.parametrize(
    ("voltage", "connection", "measurement", "on_energy", "code"),
    [
        ("lv", "W", "", True, None),
        ("lv", "L", "", False, None),
        ("domestic", "L", "", True, None),
        ("lv", "U", "", False, None),
        *(("lv", "", letter, letter in "ABFG", None) for letter in "ABCDEFG"),
        ("domestic", "", "C", False, None),
        ("lv", "L", "A", False, "demand_class_disputed"),
        ("lv", "", "", False, "demand_class_assumed"),
        ("domestic", "", "", False, "demand_class_assumed"),
    ],
)
def test_a_meter_decides_how_it_pays(analyst, voltage, connection, measurement, on_energy, code):
    meters = f"meter_id,party_id,connection_type,measurement_class\nM,S,{connection},{measurement}"
    analyst.ingest(sites=SITES + f"\nS,{voltage},,14,1", meters=meters, readings=readings("M", 2))
    assert bills(analyst)["S"][1] == ("estimated" if code else "complete") and codes(analyst) == {code} - {None}
    expected = 2 * 3 * 365 * NHH / 100 if on_energy else 2 * HH
    assert analyst.value("SELECT locational_gbp FROM demand_charges") == round(expected, 2)


def test_a_class_that_an_option_stated_is_no_default(analyst):
    analyst.ingest("--zone=14", "--demand-class=hh", sites=SITES + "\nS,lv,,14,1", readings=readings("S", 2))
    assert bills(analyst)["S"][1] == "complete"


def test_an_unmetered_site_pays_for_its_own_days(analyst):
    sites = "party_id,voltage,annual_mwh,demand_zone,connected_from,line_loss_factor\n"
    lamps = readings("READ", 100, first="2026-03-01", last="2026-03-28")
    analyst.ingest(
        "--zone=1", sites=sites + "GIVEN,unmetered,1000,1,2026-03-01,1\nREAD,unmetered,,1,2026-03-01,1", m=lamps
    )
    totals = {name: gbp for name, (gbp, _) in bills(analyst).items()}
    assert totals == {"GIVEN": round(15_717.91 * 31 / 365, 2), "READ": round(100 * 743 * 1.571791 / 100, 2)}


def test_a_site_with_no_readings_needs_none_where_tariffs_are_0_and_else_a_forecast(analyst):
    sites = SITES + ",annual_mwh\nSCOT,hv,900,1,1.05,\nSHOP,lv,,14,1.09,20"
    analyst.ingest(sites=sites)
    assert bills(analyst) == {"SCOT": (22_921.87, "complete"), "SHOP": (None, "incomplete")}
    analyst.ingest(demand_forecasts="charging_year,party_id,demand_zone,nhh_evening_kwh\n2025/26,SHOP,14,3000")
    assert bills(analyst)["SHOP"] == (pytest.approx(277.66 + round(3270 * NHH / 100, 2)), "estimated")
    assert "latest forecast stands in" in analyst("explain", "SHOP", *YEAR).out
    analyst.ingest(gsp_demand=demand("SHOP", "_L", 0.002, first="2025-04-01", last="2026-03-31"))
    assert bills(analyst)["SHOP"] == (pytest.approx(277.66 + round(2.18 * HH, 2)), "complete")
    analyst("run", "--year", "2026/27", "--mod", "cmp440-original")  # Zone 1 is then credited on its volumes.
    assert analyst.value("SELECT status FROM bills WHERE payer_id = 'SCOT' AND scenario != 'baseline'") == "incomplete"


def locational(analyst, *options):
    analyst("run", "--year", "2026/27", *options)
    where = f"element = 'locational' AND (scenario = 'baseline') = {not options}"
    return dict(analyst.rows(f"SELECT payer_id, gbp FROM bill_lines WHERE {where}"))


def test_an_estimate_follows_the_rows_and_meters_of_the_days_to_come(analyst):
    """Each site takes 100 kW until November 2026. The Triads are to come, and 90 of the winter's 120 days are after."""
    hh, nhh, credit = 14.130209, 2.071095, -4.247041
    rows = "party_id,voltage,capacity_kva,demand_zone,line_loss_factor,final_demand,effective_from,effective_to\n"
    rows += "\n".join(
        f"{name},hv,600,{before},,2026-11-30\n{name},hv,600,{after},2026-12-01,"
        for name, before, after in (
            ("JOINS", "1,1,false", "1,1,true"),
            ("MOVES", "1,1,true", "14,1.1,true"),
            ("SWAPS", "14,1,true", "14,1,true"),
            ("OTHER", "1,1,true", "1,1,false"),
            ("STAYS", "1,1,true", "1,1,true"),
        )
    )
    meters = "meter_id,party_id,connected_from,connected_to,connection_type\n"
    analyst.ingest(
        sites=rows,
        meters=meters + "OLD,SWAPS,,2026-11-30,H\nNEW,SWAPS,2026-12-01,,W",
        readings=pl.concat(readings(name, 100, "2026-04-01", "2026-11-30") for name in ("JOINS", "MOVES", "OLD")),
        demand_forecasts="charging_year,party_id,demand_zone,nhh_evening_kwh\n2026/27,OTHER,1,36500\n2026/27,STAYS,1,36500",
    )
    assert locational(analyst) == pytest.approx(
        {
            "JOINS": 0,
            "OTHER": 0,
            "STAYS": 0,
            "MOVES": 0.75 * 110 * hh,
            "SWAPS": 0.25 * 100 * hh + 121 * 300 * nhh / 100,
        },
        abs=0.011,
    )
    assert not codes(analyst) & {"zone_disputed", "meter_unread"}
    credited = locational(analyst, "--mod", "cmp440-original")
    assert credited["JOINS"] == pytest.approx(121 * 300 * credit / 100, abs=0.011)
    assert credited["STAYS"] < 0 and credited["OTHER"] == pytest.approx(244 / 365 * credited["STAYS"], abs=0.011)


def test_a_meter_that_changes_class_is_told_how_to_date_it(analyst):
    analyst.ingest(sites=SITES + "\nWORKS,hv,600,14,1", meters="meter_id,party_id,measurement_class\nM1,WORKS,C")
    assert "M1 from C to W" in analyst.ingest(meters="meter_id,party_id,connection_type\nM1,WORKS,W").err
    twice = "meter_id,party_id,connection_type,connected_from\nM1,WORKS,H,\nM1,WORKS,W,2025-10-01"
    assert "--demand-class" in analyst.ingest(meters=twice, expect=2).err
    analyst.ingest(meters="meter_id,party_id\nM1,WORKS")
    analyst.ingest("--demand-class", "hh", readings=readings("M1", last="2026-02-28"))
    analyst.ingest("--demand-class", "nhh", readings=readings("M1", first="2026-03-01"))
    bills(analyst)
    due = 400 * HH + 31 * 1200 * NHH / 100
    assert analyst.value("SELECT gbp FROM bill_lines WHERE element = 'locational'") == pytest.approx(due, abs=0.011)
