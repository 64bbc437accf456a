"""The workbook's formulas, as LibreOffice works them out, against stored runs."""

from dataclasses import dataclass
from unittest.mock import patch

import openpyxl
import polars as pl
import pytest

import tnuos
from tnuos.engine.modifications import OWN_RULES, modifications

from one_station import steady
from support import Analyst, half_hours, recalculated

YEAR = ("--year", "2026/27")
SOLAR, GAS, NUCLEAR, NORTH, SOUTH = "=1+1", "a*", "007", "ab", 'O\'Neil "B"'  # The last two are co-located.
BY_ELEMENT = ("cmp316_negative=element", "cmp316_trigger=element")
EQUAL, HELD = "Check: every live bill equals the stored one.", "Stored value, which the formula does not give: "


def table(columns, *rows):
    return pl.DataFrame(rows, schema=columns.split(), orient="row")


def ingest_payers(analyst):
    """On NESO's 2026/27 inputs. Every unit's winter peak is 60% of its capacity."""
    units = [(SOLAR, "solar", 100), (GAS, "ccgt_chp", 100), (NUCLEAR, "nuclear", 100)]
    units += [(NORTH, "onshore_wind", 90), (NORTH, "battery", 35), (SOUTH, "ccgt_chp", 80), (SOUTH, "solar", 45)]
    zones = {SOLAR: 17, GAS: 18, NUCLEAR: 11, NORTH: 10, SOUTH: 18}
    series = [("WORKS", "_P", "hh", True), ("SUPPLIER", "_P", "nhh", True), ("SUPPLIER", "_L", "nhh", True)]
    series += [("SUPPLIER", "_L", "hh", True), ("STORE", "_L", "hh", False), ("RAIL", "_A", "hh", True)]
    year = half_hours("2026-04-01", "2027-03-31", import_mwh=1.237, export_mwh=0.31)
    analyst.ingest(
        stations=table(
            "station_id generation_zone local_circuit_gbp_per_kw local_substation_gbp_per_kw",
            *((name, zone, -1.5 if name == NUCLEAR else 0.5, 0.25) for name, zone in zones.items()),
        ),
        units=table(
            "bmu_id station_id technology installed_capacity_mw", *((f"U{n}", *unit) for n, unit in enumerate(units))
        ),
        tec=table(
            "station_id effective_from effective_to tec_mw product",
            *((name, "2010-04-01", None, 100, "tec") for name in zones),
            (NUCLEAR, "2026-06-01", "2026-06-28", 20, "sttec"),
        ),
        metered=steady("2026-11-01", "2027-02-28", **{f"U{n}": 0.6 * unit[2] for n, unit in enumerate(units)}),
        station_alfs=table("charging_year station_id alf", ("2026/27", SOLAR, 0.1), ("2026/27", GAS, 0.7)),
        gsp_demand=table("party_id gsp_group demand_class final_demand", *series).join(year, how="cross"),
        published_triads="charging_year,settlement_date,settlement_period\n"
        + "\n".join(f"2026/27,{day},35" for day in ("2026-11-16", "2026-12-14", "2027-01-18")),
        sites="party_id,voltage,capacity_kva,annual_mwh,shared_gsp\nWORKS,hv,3000,,\nRAIL,transmission,,20000,AMEM",
        residual_sites="charging_year,party_id,band,site_days,unmetered_mwh\n"
        "2026/27,SUPPLIER,Domestic,365001,\n2026/27,SUPPLIER,Unmetered,,123.4",
    )


def stored_bills(analyst, year="2026/27"):
    rows = analyst.rows(f"SELECT scenario, payer_id, charge, total_gbp FROM bills WHERE charging_year = '{year}'")
    return {row[:3]: "not known" if row[3] is None else row[3] for row in rows}


def bills_of_run(analyst, scenario, *settings):
    """The bills of a scenario with some settings, under the scenario's own name."""
    mods = () if scenario == "baseline" else ("--mod", scenario)
    analyst("run", *YEAR, *mods, *(word for setting in settings for word in ("--set", setting)))
    label = analyst.value("SELECT scenario FROM runs ORDER BY run_id DESC LIMIT 1")
    return {(scenario, *key[1:]): gbp for key, gbp in stored_bills(analyst).items() if key[0] == label}


def cells(sheet, heading, keys=1):
    """A live sheet's cells under a heading, by scenario and key."""
    scenarios, headings, *rows = sheet.iter_rows(min_row=3)
    return {
        (scenario.value, *(key.value for key in row[:keys])): row[place]
        for place, scenario in enumerate(scenarios)
        if headings[place].value == heading
        for row in rows
        if row[place].value is not None
    }


def live_bills(book):
    return {key: cell.value for key, cell in cells(book["Bills by scenario"], "Total (£)", keys=2).items()}


def summary(book, label):
    return next([value for value in row[1:] if value is not None] for row in book["Summary"].values if row[0] == label)


def named(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address]


def live_sheets(path, **options):
    book = openpyxl.load_workbook(path, **options)
    for title in book.sheetnames[book.sheetnames.index("Index") :]:
        del book[title]
    return book


@dataclass
class Case:
    book: openpyxl.Workbook  # With its formulas, and anything typed over them.
    bills: dict  # What runs give.
    cached: openpyxl.Workbook | None = None
    worked_out: openpyxl.Workbook | None = None


def reported(analyst, name, *options, year="2026/27"):
    with patch("tnuos.reports.report.page", return_value=""):  # The HTML is slow, and is tested elsewhere.
        analyst("report", "--year", year, *options, "--out", analyst.folder / name)
    path = analyst.folder / name / "charges.xlsx"
    return Case(live_sheets(path), stored_bills(analyst, year), live_sheets(path, data_only=True))


def with_other_parameters(analyst, book):
    values = {"total_revenue_gbp": 8e9, "limit_eur_per_mwh": 2.1, "agic_gbp_per_kw": 5}
    for name, value in values.items():
        named(book, name).value = value
    settings = [f"{name}={value}" for name, value in values.items()]
    return Case(book, bills_of_run(analyst, "baseline", *settings) | bills_of_run(analyst, "cmp440-wacm1", *settings))


def with_other_alfs(analyst, book):
    """The solar farm's tariff turns positive and the gas station's negative. Under CMP316, SOUTH leaves its peaks."""
    adjustments = dict(analyst.rows("SELECT scenario, adjustment_gbp_per_kw FROM adjustment"))
    analyst.ingest(
        station_alfs=table("charging_year station_id alf", ("2026/27", SOLAR, 0.9), ("2026/27", GAS, 0.2)),
        generic_alfs="charging_year,technology,alf\n2026/27,ccgt_chp,0.8\n2026/27,solar,0.6",
    )
    for station, alf in {SOLAR: 0.9, GAS: 0.2, SOUTH: 0.8}.items():
        cells(book["Stations"], "ALF")["baseline", station].value = alf
    bills = {}
    for scenario in ("baseline", "cmp316-original", "cmp316-wacm1"):
        bills |= bills_of_run(analyst, scenario, f"adjustment_gbp_per_kw={adjustments[scenario]}")
        rerun = f"SELECT station_id, bmu_id, alf FROM unit_charges WHERE scenario LIKE '{scenario}+adjustment%'"
        for station, unit, alf in analyst.rows(rerun):
            cells(book["Units"], "ALF", keys=2)[scenario, station, unit].value = alf
    return Case(book, {key: gbp for key, gbp in bills.items() if key[2] == "generation"})


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A store with every built-in modification run, and its workbook as the case `rules`."""
    analyst = Analyst(tmp_path_factory.mktemp("workbook"))
    ingest_payers(analyst)
    for name in modifications([]):
        analyst("run", *YEAR, "--mod", name)
    return analyst, reported(analyst, "rules", "--mod", "cmp316-wacm1", "--set", BY_ELEMENT[0], "--set", BY_ELEMENT[1])


@pytest.fixture(scope="module")
def cases(store, tmp_path_factory):
    """LibreOffice is slow to start, so it works out every case at once."""
    analyst, rules = store
    rules.book.save(path := analyst.folder / "live.xlsx")
    cases = {"rules": rules, "parameters": with_other_parameters(analyst, openpyxl.load_workbook(path))}
    cases["alfs"] = with_other_alfs(analyst, openpyxl.load_workbook(path))
    cases["sign"] = Case(openpyxl.load_workbook(path), {})
    named(cases["sign"].book, "demand_zone_14_locational_gbp_per_kw").value = -1
    cells(cases["sign"].book["Stations"], "ALF")["baseline", SOUTH].value = 0.8

    other = Analyst(tmp_path_factory.mktemp("other"))
    other.ingest(
        stations="station_id,generation_zone,local_circuit_gbp_per_kw,substation_kv\nS,10,0,132\nHALF,14,,",
        units="bmu_id,station_id,technology,installed_capacity_mw\nW,S,onshore_wind,90\nB,S,battery,35\n"
        "H,HALF,offshore_wind,100",
        tec="station_id,effective_from,tec_mw\nS,2010-04-01,100\nHALF,2010-04-01,100",
        sites="party_id,voltage,capacity_kva,demand_zone\nWORKS,hv,3000,1",
    )
    cases["2023"] = reported(other, "2023", year="2023/24")
    cases["forecast"] = reported(other, "forecast", "--mod", "cmp440-original", year="2028/29")
    other("publish", *YEAR, "--stage", "final", "--mod", "cmp316-wacm1")
    with patch.dict(OWN_RULES):
        tnuos.rule("flat", step="residual_tariffs")(
            lambda residual_tariffs: residual_tariffs.with_columns(gbp_per_site_day=2.0)
        )
        cases["published"] = reported(other, "published", "--mod", "flat")
    for name, book in recalculated({name: case.book for name, case in cases.items()}, other.folder).items():
        cases[name].worked_out = book
    return cases


@pytest.mark.parametrize("name", ["rules", "2023", "forecast", "published"])
def test_recalculated_bills_are_the_stored_ones_and_cells_hold_their_values(cases, name):
    case = cases[name]
    assert live_bills(case.worked_out) == case.bills == live_bills(case.cached)
    assert case.worked_out["Summary"]["A3"].value == EQUAL
    for sheet in case.cached:
        for row in sheet.iter_rows():
            for cell in (cell for cell in row if isinstance(cell.value, int | float)):
                assert case.worked_out[sheet.title][cell.coordinate].value == pytest.approx(cell.value, 1e-13, 1e-9)


def test_every_built_in_rule_has_formulas(store):
    _, rules = store
    assert summary(rules.cached, "Stored values in place of formulas") == [0] * (len(modifications([])) + 2)
    assert all(bill.startswith("=") for bill in live_bills(rules.book).values())


@pytest.mark.parametrize("name", ["alfs", "parameters"])
def test_changing_an_input_gives_what_a_run_gives(cases, name):
    live, before = live_bills(cases[name].worked_out), cases["rules"].bills
    assert {key: live[key] for key in cases[name].bills} == cases[name].bills
    assert sum(gbp != before[key] for key, gbp in cases[name].bills.items()) >= 9
    assert cases[name].worked_out["Summary"]["A3"].value.startswith("Check: live bills that are not the stored ones")


def test_a_tariff_that_changes_sign_changes_the_capacity(cases):
    before, after = (cells(cases[name].worked_out["Stations"], "Chargeable (MW)") for name in ("rules", "alfs"))
    assert [side["baseline", name].value for name in (SOLAR, GAS) for side in (before, after)] == [60, 100, 100, 60]
    before, after = (cells(cases[name].worked_out["Units"], "On peaks") for name in ("rules", "alfs"))
    for scenario in ("cmp316-original", "cmp316-wacm1"):
        assert [side[scenario, SOUTH].value for side in (before, after)] == [1, 0]


def test_a_change_to_a_stations_alf_alone_gives_no_bill_by_unit_and_a_label_cannot_be_typed_over(cases):
    bills, stations = live_bills(cases["sign"].worked_out), cases["sign"].book["Stations"]
    assert bills["cmp316-wacm1", SOUTH, "generation"] == "#N/A" != bills["baseline", SOUTH, "generation"]
    zone = cells(stations, "Generation zone")["baseline", SOUTH].coordinate
    assert any(zone in rule for rule in stations.data_validations.dataValidation)


def test_a_demand_signal_that_changes_sign_gives_no_bill_under_cmp440(cases):
    bills = live_bills(cases["sign"].worked_out)
    assert bills["cmp440-original", "SUPPLIER", "demand"] == "#N/A"
    assert bills["baseline", "STORE", "demand"] == pytest.approx(-(3.143391 - 1) * 620, abs=0.005)
    assert cases["sign"].worked_out["Summary"]["A3"].value.startswith("Check: live bills that are not")


def test_a_figure_that_its_formula_does_not_give_is_a_value_and_says_so(cases):
    book = cases["published"].book
    assert cells(book["Residual bands"], "Tariff (£/site/day)")["flat", "HV1"].value == 2
    assert cells(book["Residual bands"], "Note")["flat", "HV1"].value == f"{HELD}Tariff (£/site/day)"
    assert list(cells(book["Bills by scenario"], "Note")) == [("flat", "WORKS")]
    assert summary(book, "Rules that the formulas do not follow") == ["flat"]
    assert named(cases["2023"].book, "adjustment_gbp_per_kw").data_type == "n"


def test_published_tariffs_are_inputs(cases):
    for name in ("adjustment_gbp_per_kw", "band_HV1_gbp_per_site_day", "demand_zone_14_hh_gbp_per_kw"):
        assert named(cases["published"].book, name).data_type == "n"
    assert summary(cases["published"].cached, "Stored values in place of formulas")[0] == 0


def test_an_incomplete_bill_has_no_total_and_empty_sheets_are_left_out(cases):
    book = cases["forecast"].worked_out
    assert live_bills(book)["baseline", "HALF", "generation"] == "not known"
    assert summary(book, "All bills (£)") == ["not known"] * 2
    assert cells(book["Bills by scenario"], "Status")["baseline", "S"].value == "estimated"
    assert not {"Units", "Short-term capacity", "Demand lines"} & {*book.sheetnames}


def test_it_opens_on_a_summary_that_counts_each_payer_once(store):
    analyst, rules = store
    book = openpyxl.load_workbook(analyst.folder / "rules" / "charges.xlsx")
    assert (book.sheetnames[0], book.active.title, len(book.active._charts)) == ("Summary", "Summary", 3)
    scenarios = [cell.value for cell in book["Summary"][20][1:] if cell.value]
    totals = [sum(gbp for key, gbp in rules.bills.items() if key[0] == scenario) for scenario in scenarios]
    assert summary(rules.cached, "All bills (£)") == pytest.approx(totals, abs=0.005)
    assert "for each scenario" in book["Bills"]["D1"].value
    assert [cell.value for cell in book["Bills"][3][:4]] == ["Scenario", "Payer id", "Charge", "Total (£)"]
    assert book["Generation charges"][3][-1].value == book["Residual tariffs"][3][-1].value == "Status"
    ids = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value in (SOLAR, NUCLEAR)]
    assert {cell.data_type for cell in ids} == {"s"}
