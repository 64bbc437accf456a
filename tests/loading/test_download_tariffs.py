"""`download neso-tariffs`, against a CKAN server on loopback with synthetic files."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from tnuos.readers import fetching

HEAD = "Publication,Year_FY,Published_Date,"
FILES = {
    "Onshore Generator Tariffs": f"{HEAD}Zone_No,SystemPeak_£/kW,SharedYearRound_£/kW,NotSharedYearRound_£/kW,"
    "Residual_£/kW\nFinal,2026,31/01/2025,1,1.5,2.5,3.5,-1\n",
    "Local Circuit Tariffs": f"{HEAD}Substation,Tariff\nFinal,2026,31/01/2025,Aigas,1\n",
}


class Portal(BaseHTTPRequestHandler):
    def do_GET(self):
        resources = [{"name": name, "format": "CSV", "url": f"/file/{at}"} for at, name in enumerate(FILES)]
        answers = {f"/file/{at}": text for at, text in enumerate(FILES.values())}
        dataset = "/api/3/action/package_show?id=transmission-network-use-of-system-tnuos-tariffs"
        answers[dataset] = json.dumps({"success": True, "result": {"resources": resources}})
        status, text = self.server.faults.get(self.path, (200, answers.get(self.path, "<html>")))
        self.server.events.append("request")
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Portal) as server:
        server.faults, server.events = {}, []
        monkeypatch.setattr(fetching, "time", SimpleNamespace(sleep=server.events.append))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def portal(server):
    return f"http://127.0.0.1:{server.server_port}"


def test_the_tariff_files_are_stored_and_the_others_are_named(analyst, portal):
    assert "Local Circuit Tariffs: not used" in analyst("download", "neso-tariffs", "--base-url", portal).err
    analyst("run", "--year", "2025/26")
    query = "SELECT peak_gbp_per_kw, adjustment_gbp_per_kw FROM wider_tariffs WHERE basis <> 'forecast'"
    assert analyst.rows(query) == [(1.5, -1)]


def test_an_answer_that_is_no_dataset_is_refused_and_so_are_dates(analyst, portal):
    assert "CKAN" in analyst("download", "neso-tariffs", "--base-url", f"{portal}/other", expect=2).err
    assert "whole" in analyst("download", "neso-tariffs", "--base-url", portal, "--from", "2025-04-01", expect=2).err


@pytest.mark.parametrize(
    ("fault", "said"),
    [((200, "\n<!DOCTYPE html><p>Down"), "a web page"), ((200, ""), "not a CSV"), ((404, ""), "HTTP 404")],
)
def test_a_tariff_file_that_cannot_be_had_is_a_failure(analyst, server, portal, fault, said):
    server.faults["/file/0"] = fault
    assert said in analyst("download", "neso-tariffs", "--base-url", portal, expect=2).err
    assert not analyst.store.exists()


def test_an_unused_file_may_be_missing_and_requests_are_a_second_apart(analyst, server, portal):
    server.faults["/file/1"] = 404, ""
    assert "could not be fetched (HTTP 404)" in analyst("download", "neso-tariffs", "--base-url", portal).err
    assert analyst.value("SELECT count(*) FROM published_generation_tariffs") == 1
    assert server.events == [1, "request"] * 3
