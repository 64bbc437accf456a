"""Downloads, from a server on loopback that each test starts. Its rows are synthetic."""

import json
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

import pytest

from tnuos.readers import fetching
from tnuos.store.transaction import writing

HALF_HOUR, LONDON = timedelta(minutes=30), ZoneInfo("Europe/London")
PERIODS = 48 + 50 + 48  # From 25 to 27 October 2025.


class Insights(HTTPServer):
    """Answers with each (status, headers, body) of `script`, and then with every period that starts in the range."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.script, self.asked, self.waits = [], [], []
        self.has = lambda unit, day, period: unit in ("T_A", "T_B")
        self.run = lambda day, period: "II"
        self.bounds, self.strict = ("from", "to"), False  # A strict service refuses any other parameter.

    def rows(self, dataset, query):
        start, last = (datetime.fromisoformat(query[end][0]) for end in self.bounds)
        while start <= last:
            local = start.astimezone(LONDON)
            day, period = str(local.date()), (start - local.replace(hour=0, minute=0, fold=0)) // HALF_HOUR + 1
            if dataset == "B1610":
                values = {"quantity": 2.5, "settlementRunType": self.run(day, period)}
            else:
                values = {"timeFrom": start.isoformat(), "timeTo": (start + HALF_HOUR).isoformat()}
                values |= {"levelFrom": 10, "levelTo": 10} | ({"acceptanceNumber": 1} if dataset == "BOALF" else {})
            for unit in ("T_" + name.removeprefix("T_") for name in query.get("bmUnit", ["T_A"])):
                if self.has(unit, day, period):
                    yield {
                        "dataset": dataset,
                        "bmUnit": unit,
                        "settlementDate": day,
                        "settlementPeriod": period,
                    } | values
            start += HALF_HOUR


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = parse_qs(url.query)
        self.server.asked.append({"path": url.path} | {name: " ".join(values) for name, values in query.items()})
        status, headers, body = self.server.script.pop(0) if self.server.script else (200, {}, None)
        given, bounds = query.keys() - {"bmUnit"}, set(self.server.bounds)
        if body is None and (bounds != given if self.server.strict else bounds - given):
            status, body = 400, {"title": f"Give {bounds}"}
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value.format(query=url.query))
        self.end_headers()
        self.wfile.write(
            json.dumps(list(self.server.rows(url.path.split("/")[-2], query)) if body is None else body).encode()
        )

    def log_message(self, *_):
        pass


@pytest.fixture
def insights(monkeypatch):
    server = Insights()
    monkeypatch.setattr(fetching, "time", SimpleNamespace(sleep=server.waits.append))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def download(analyst, insights):
    def download(source, *options, first="2025-10-25", last="2025-10-27", expect=0):
        insights.asked.clear()
        address = f"http://127.0.0.1:{insights.server_port}/v1"
        return analyst(
            "download", source, "--from", first, "--to", last, "--base-url", address, *options, expect=expect
        )

    return download


def starts(insights):
    return [query["from"] for query in insights.asked]


@pytest.mark.parametrize(
    ("source", "query", "each"),
    [
        ("b1610", "SELECT sum(metered_mwh) FROM metered", 2.5),
        ("pn", "SELECT sum(fpn_mwh) FROM fpn", 5),
        ("mels", "SELECT sum(to_mw) FROM mel_segments", 10),
        ("boalf", "SELECT sum(to_mw) FROM acceptance_segments", 10),
    ],
)
def test_whole_settlement_days_are_asked_for_in_utc_and_only_once(analyst, insights, download, source, query, each):
    assert download(source).err == ""
    path = f"/v1/datasets/{source.upper()}/stream"
    times = {"from": "2025-10-25T23:00Z", "to": "2025-10-27T00:00Z"}
    dates = {f"settlementDate{end.title()}": time for end, time in times.items() if source == "b1610"}
    assert insights.asked[1] == {"path": path, **times, **dates}
    assert analyst.value(query) == PERIODS * each
    assert download(source).out.count("already stored") == 3 and insights.asked == []


def test_a_daily_job_keeps_every_day(analyst, insights, download):
    for published in range(1, 22):
        insights.has = lambda unit, day, period, today=f"2025-06-{published:02d}": (day, period) <= (today, 20)
        warned = download("b1610", "--unit", "T_A", first="2025-06-01", last="2025-06-21").err
        assert f"only part of the day came back for T_A on 2025-06-{published:02d}" in warned
    assert starts(insights) == ["2025-06-19T23:00Z"]
    assert analyst.value("SELECT count(*) FROM metered") == 20 * 48 + 20


def test_empty_days_and_units_are_named_and_asked_for_again(insights, download):
    insights.has = lambda unit, day, period: unit == "T_A" or (unit == "T_B" and day != "2025-10-26")
    units = ("--unit", "a", "--unit", "T_B", "--unit", "T_TYPO")
    warned = download("b1610", *units).err
    assert "no rows came back for T_B on 2025-10-26;" in warned
    assert "no rows came back for T_TYPO on 2025-10-25 to 2025-10-27" in warned and "for A" not in warned
    download("b1610", *units)
    assert [query["bmUnit"] for query in insights.asked] == ["T_B T_TYPO"]


def test_a_unit_may_be_asked_for_by_its_national_grid_id(analyst, insights, download):
    analyst.ingest(bm_units="bmu_id,national_grid_id\nE_LONG-1,SHORT-1")
    row = {"bmUnit": "E_LONG-1", "settlementDate": "2025-10-25", "settlementPeriod": 48, "quantity": 1}
    insights.script.append((200, {}, [row]))
    for said in ("1 rows", "already stored"):
        assert said in download("b1610", "--unit", "SHORT-1", last="2025-10-25").out


def test_an_empty_answer_is_reported_and_asked_for_again(insights, download):
    insights.script.append((200, {}, []))
    assert "no rows came back for any unit on 2025-10-25" in download("b1610").err
    download("b1610")
    assert starts(insights) == ["2025-10-24T23:00Z"]


def test_acceptances_need_not_reach_the_end_of_a_day_that_is_over(insights, download):
    insights.has = lambda unit, day, period: period == 7
    today = str(datetime.now(LONDON).date())
    for day, asked_again in (("2025-10-25", 0), (today, 1)):
        for _ in range(2):
            download("boalf", first=day, last=day)
        assert len(insights.asked) == asked_again


def test_later_runs_are_fetched_only_for_the_days_that_lack_them(analyst, insights, download):
    insights.run = lambda day, period: "RF" if day == "2025-10-25" else "SF"
    download("b1610")
    insights.run = lambda day, period: "R3" if day == "2025-10-27" else "RF"
    assert "still at run R3" in download("b1610", "--until-run", "rf").err
    assert starts(insights) == ["2025-10-25T23:00Z", "2025-10-27T00:00Z"]
    assert analyst.rows("SELECT run_type, count(*) FROM metered GROUP BY 1 ORDER BY 1") == [("R3", 48), ("RF", 98)]
    for options, requests in ((["--until-run", "RF"], 1), (["--until-run", "R3"], 0), (["--refresh"], 3)):
        download("b1610", *options)
        assert len(insights.asked) == requests
    assert "no settlement runs" in download("pn", "--until-run", "RF", expect=2).err


def test_a_window_that_an_earlier_release_recorded_is_fetched_once_more(analyst, insights, download):
    with writing(analyst.store) as store:
        store.manifest.windows.append("b1610 2025-10-25 to 2025-10-27 T_A")
        store.commit()
    assert "earlier release" in download("b1610", "--unit", "T_A").err
    assert analyst.value("SELECT count(*) FROM metered") == PERIODS
    assert "already stored" in download("b1610", "--unit", "T_A").out


def test_it_backs_off_fails_loudly_and_resumes(analyst, insights, download):
    insights.script += [(503, {}, ""), (200, {}, None)] + [(500, {}, "")] * fetching.ATTEMPTS
    assert "2025-10-26" in download("b1610", expect=2).err
    assert insights.waits == [0.5, 0.5, 1, 2, 4, 8]
    assert "already stored" in download("b1610").out and len(insights.asked) == 2
    assert analyst.value("SELECT count(*) FROM metered") == PERIODS


def test_it_waits_as_long_as_a_429_asks(insights, download):
    past = format_datetime(datetime(2020, 1, 1, tzinfo=UTC), usegmt=True)
    insights.script += [(429, {"Retry-After": wait}, "") for wait in ("300", past, *["1"] * 10)] + [(429, {}, "")]
    download("b1610")
    assert insights.waits == [300, 0, *[1] * 10, 60]
    insights.script.append((429, {"Retry-After": "7200"}, ""))
    assert "again in 7,200 seconds" in download("pn", expect=2).err


def test_a_refusal_shows_its_explanation_and_is_not_tried_again(insights, download):
    insights.script.append((400, {}, {"title": "Invalid request.", "errors": {"to": ["The range is too long"]}}))
    refused = download("pn", expect=2).err
    assert "HTTP 400" in refused and "The range is too long" in refused and len(insights.asked) == 1


def test_redirects_are_followed(analyst, insights, download):
    insights.script.append((301, {"Location": "/v2/datasets/B1610/stream?{query}"}, ""))
    download("b1610")
    assert insights.asked[1]["path"].startswith("/v2") and analyst.value("SELECT count(*) FROM metered") == PERIODS


def test_the_unit_list_is_fetched_every_time(analyst, insights, download):
    for name in ("Old", "New"):
        insights.script.append((200, {}, [{"elexonBmUnit": "T_A", "nationalGridBmUnit": "AAA", "bmUnitName": name}]))
        assert "--from, --to and --unit were not used" in download("bm-units").err
        assert analyst.value("SELECT name FROM bm_units") == name


def test_only_the_registered_units_are_asked_for(analyst, download, insights):
    assert "no store" in download("b1610", "--registered", expect=2).err
    rows = [f"T_U-{n:02},S,battery,1,," for n in range(60)] + [
        "T_OLD-1,S,coal,1,2020-01-01,",
        "S,S,solar,1,,no BM Unit is known",
    ]
    analyst.ingest(units="\n".join(["bmu_id,station_id,technology,installed_capacity_mw,effective_to,source", *rows]))
    assert "not asked for: S." in download("b1610", "--registered").err and len(insights.asked) == 2
    assert " ".join(query["bmUnit"] for query in insights.asked).split() == [f"T_U-{n:02}" for n in range(60)]


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("bounds", [("from", "to"), ("settlementDateFrom", "settlementDateTo")])
def test_b1610_works_whichever_bounds_the_service_wants(analyst, insights, download, bounds, strict):
    insights.bounds, insights.strict = bounds, strict
    download("b1610")
    assert analyst.value("SELECT count(*) FROM metered") == PERIODS


def test_a_row_that_stays_at_the_interim_run_does_not_hold_its_day_back(insights, download):
    insights.run = lambda day, period: "II" if period == 7 else "RF"
    download("b1610", "--until-run", "RF")
    assert download("b1610", "--until-run", "RF").out.count("already stored") == 3 and not insights.asked


def test_one_row_of_a_later_run_does_not_finish_its_day(insights, download):
    insights.run = lambda day, period: "RF" if period == 7 else "II"
    for _ in range(2):
        assert "still at run II" in download("b1610", "--until-run", "RF").err and len(insights.asked) == 3
