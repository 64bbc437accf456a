"""The HTML report as its reader meets it: in headless Chromium, with no network."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tnuos.reports.html import payers

from one_station import ADJUSTMENT, GENERIC, ZONES
from support import Analyst

YEAR = ("--year", "2026/27")
MARKUP = "</script></template><img src=x>"
# At an ALF of 0.4, wind pays 0.4 × 20 + 10 − 2 = £16/kW. NEW is too new to have a record, so its bill is complete.
STATIONS = {
    "stations": "station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw,node,owner\n"
    f"NEW,1,0,0,BEAU10,North Ltd\nOLD,1,0,0,,North Ltd\n{MARKUP},1,0,0,PEHE10,{MARKUP}",
    "units": "bmu_id,station_id,technology,installed_capacity_mw\n"
    f"A,NEW,onshore_wind,100.01\nB,OLD,onshore_wind,600\nC,{MARKUP},onshore_wind,60",
    "tec": f"station_id,effective_from,tec_mw\nNEW,2026-04-01,100.01\nOLD,2010-04-01,600\n{MARKUP},2026-04-01,60",
}


def with_stations(analyst):
    analyst.ingest(**STATIONS, generation_locational=ZONES, generic_alfs=GENERIC, parameters=ADJUSTMENT)
    return analyst


def written(analyst, *options):
    analyst("report", *YEAR, *options, "--out", analyst.folder)
    return (analyst.folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    analyst = with_stations(Analyst(tmp_path_factory.mktemp("page")))
    analyst("run", "--year", "2025/26")
    written(analyst, "--set", "adjustment_gbp_per_kw=-3")
    return analyst.folder / "report.html"


@pytest.fixture
def page(browser, report):
    """The report on a phone. Any error in the console, or a request for anything else, fails the test."""
    errors, requests = [], set()
    with browser.new_context(offline=True, viewport={"width": 390, "height": 800}) as context:
        page = context.new_page()
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.add(request.url))
        page.goto(report.as_uri())
        yield page
    assert (errors, requests) == ([], {report.as_uri()})


def section(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title, exact=True))


def test_a_reader_sorts_the_bills_opens_a_station_and_finds_its_total(page):
    bills = section(page, "Bills")
    names = bills.locator("tbody td:first-child")
    bills.get_by_role("button", name="Total").click()
    expect(names).to_have_text(["OLD", "NEW", MARKUP])  # By amount, though "£9.60m" and "£960,000.00" start alike.
    bills.get_by_role("button", name="Total").click()
    expect(names).to_have_text([MARKUP, "NEW", "OLD"])
    bills.get_by_role("link", name="NEW").click()
    for text in (
        "NEW pays £1,600,160.00 in 2026/27 (complete).",
        "16.000000 £/kW × 100.01 MW = £1,600,160.00",
        "pays £1,600,160.00 more in 2026/27 than in 2025/26",
        "The largest cause: adjustment, -£100,010.00.",
    ):
        expect(page.get_by_role("dialog")).to_contain_text(text)
    page.go_back()
    expect(page.get_by_role("dialog")).to_be_hidden()


def test_a_table_filters(page):
    tariffs = section(page, "Tariffs").locator("details", has_text="Demand tariffs")
    tariffs.locator("summary").click()
    tariffs.get_by_role("searchbox").fill("south wal")
    expect(tariffs.locator("tbody tr:visible")).to_contain_text(["South Wales"])
    expect(tariffs).to_contain_text("1 of 14 rows")


def test_it_opens_with_its_answer_and_keeps_stored_names_for_the_provenance(page):
    for text in ("The 3 bills of 2026/27 come to £12.2m", "The main caveat.", "3 payers pay £760,000 less"):
        expect(page.locator("header")).to_contain_text(text)
    expect(section(page, "Bills").locator("tr", has_text="OLD")).to_contain_text(re.compile(r"£9.60m£[\d.]+m to £"))
    for part in page.locator("header, section").filter(has_not=page.locator("h2", has_text="Provenance")).all():
        assert not re.findall(r"[a-z]+_[a-z_]+", part.text_content())
    assert not page.get_by_text("Holding payments").count()


def test_the_map_fits_a_phone_and_opens_a_station_whose_id_stays_text(page):
    places = section(page, "Map")
    expect(places).to_contain_text("for want of a known place: 1 of the 3 stations")
    assert places.locator("path[aria-label^='Zone ']").count() == 27
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    places.locator("svg a path").last.click()
    expect(page.get_by_role("dialog").locator("h2")).to_have_text(MARKUP)
    expect(page.locator("svg text", has_text="</script>").first).to_be_attached()
    assert not page.locator("img").count()


def test_a_stale_year_is_named_and_left_out(analyst):
    with_stations(analyst)("run", "--year", "2027/28")
    analyst.ingest(tec="station_id,effective_from,tec_mw\nOLD,2027-04-01,300")
    page = written(analyst)
    assert "The stored bills of 2027/28 are out of date" in page and "The bills, added up" not in page
    assert "tnuos backfill --from 2026/27 --to 2030/31" in page
    # NESO's Forecast for a home in 2027/28, from 21% below to 67% above.
    tariff, low, high = map(
        float, re.findall(r">(0\.\d+)<small>(\S+) to (\S+)</small>", page.split("<td>Domestic")[1])[0]
    )
    assert (low / tariff, high / tariff) == pytest.approx((0.79, 1.67), abs=0.01)


def test_only_the_largest_of_many_payers_open(analyst, monkeypatch):
    monkeypatch.setattr(payers, "MOST_OPENED", 2)
    page = written(with_stations(analyst))
    assert page.count("<template") == 2 and "Of the 3 payers, only the 2 with the largest bills" in page
