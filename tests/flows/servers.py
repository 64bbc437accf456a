"""Real processes on loopback, and patient ways of asking them."""

import contextlib
import os
import signal
import socket
import subprocess
import time

import httpx
import pytest

from support import command

needs_process_groups = pytest.mark.skipif(not hasattr(os, "killpg"), reason="servers are stopped as process groups")
BACKFILL = ("backfill", "--from", "2020/21", "--to", "2030/31", "--force")


@contextlib.contextmanager
def background(arguments, environment, folder):
    with (folder / "background.log").open("ab") as log:
        process = subprocess.Popen(
            arguments, env=environment, cwd=folder, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def interrupted(analyst, environment, moment, *arguments):
    """What a command says when Ctrl-C comes as soon as `moment` is true."""
    log = analyst.folder / "background.log"
    log.unlink(missing_ok=True)
    with background(command(*arguments, "--store", analyst.store), environment, analyst.folder) as process:
        eventually(moment, pause=0.02)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    return "\n".join(line for line in log.read_text().splitlines() if "no store" not in line)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(look, pause=0.2):
    """The first answer that is not empty, within a bounded number of looks."""
    for _ in range(int(240 / pause)):
        with contextlib.suppress(httpx.TransportError):
            if found := look():
                return found
        time.sleep(pause)
    pytest.fail("it never happened")


def ask(api, method, path, **body):
    """Prefect answers 503 while its SQLite database is busy, and expects to be asked again."""

    def answered():
        response = api.request(method, path, json=body or None)
        return None if response.status_code == 503 else response

    response = eventually(answered)
    assert response.is_success, response.text
    return response.json() if response.content else None
