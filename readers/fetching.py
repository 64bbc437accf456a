"""Fetching one file over HTTP, with retries."""

import contextlib
import json
import logging
import ssl
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import Path

import httpx

from tnuos.readers.formats import limits
from tnuos.schemas.errors import InputError, TnuosError

ATTEMPTS, THROTTLED_ATTEMPTS = 6, 30
FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS, PATIENCE_SECONDS = 0.5, 60, 900
_EXPLANATION_CHARACTERS = 500
log = logging.getLogger("tnuos")


class RefusedError(TnuosError):
    """The service will not answer this request, however often it is asked."""

    def __init__(self, message: str, status: int | None) -> None:
        super().__init__(message)
        self.status = status


def fetch(
    what: str,
    url: str,
    file: Path,
    parameters: tuple[tuple[str, str], ...] = (),
    kept: str = "Nothing was stored.",
    pause_seconds: float = 0,
) -> Path:
    """Save one answer. A 5xx or a broken connection is tried again a few times, and a 429 many times.

    `pause_seconds` pass before every request, be it a first try, another, or one that follows a redirect.
    """
    errors, throttles, waited = 0, 0, 0.0
    while failure := _attempt(url, parameters, file, pause_seconds):
        if failure.status == httpx.codes.TOO_MANY_REQUESTS:
            throttles += 1
        else:
            errors += 1
        doubling = min(FIRST_WAIT_SECONDS * 2 ** (errors + throttles - 1), LONGEST_WAIT_SECONDS)
        wait = doubling if failure.wait_seconds is None else failure.wait_seconds
        waited += wait
        message = f"Could not download {what} from {url}: {failure.reason}."
        if not failure.may_pass:
            raise RefusedError(f"{message} Check the command's options. {kept}", failure.status)
        if errors == ATTEMPTS or throttles == THROTTLED_ATTEMPTS or waited > PATIENCE_SECONDS:
            later = f" in {failure.wait_seconds:,.0f} seconds" if failure.wait_seconds else ""
            raise TnuosError(f"{message} {kept} Run it again{later} to resume.")
        if wait >= 5:
            log.warning("%s: %s. Trying again in %.0f seconds.", what, failure.reason, wait)
        time.sleep(wait)
    return file


@dataclass(frozen=True)
class _Failure:
    reason: str
    may_pass: bool
    status: int | None = None
    wait_seconds: float | None = None


def _attempt(url: str, parameters: tuple[tuple[str, str], ...], file: Path, pause_seconds: float) -> _Failure | None:
    try:
        local = httpx.URL(url).host in ("127.0.0.1", "localhost", "::1")  # A proxy cannot reach those.
        pauses = {"request": [lambda _: time.sleep(pause_seconds)] if pause_seconds else []}
        with (
            httpx.Client(
                trust_env=not local, verify=_certificates(), follow_redirects=True, event_hooks=pauses
            ) as client,
            client.stream("GET", url, params=parameters or None, timeout=120) as response,
        ):
            if response.is_success:
                _save(response, file)
                return None
            return _Failure(
                f"HTTP {response.status_code} {_explanation(response)}".strip(),
                response.is_server_error or response.status_code == httpx.codes.TOO_MANY_REQUESTS,
                response.status_code,
                _retry_after(response.headers.get("Retry-After", "")),
            )
    except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
        raise InputError(f"{url} is not a web address. Give a --base-url that starts with https://.") from error
    except httpx.HTTPError as error:
        return _Failure(str(error).rstrip(".") or type(error).__name__, not isinstance(error, httpx.TooManyRedirects))


@cache
def _certificates() -> ssl.SSLContext:
    """The TLS certificates, loaded once because loading them takes longer than many requests do."""
    return httpx.create_ssl_context()


def _explanation(response: httpx.Response) -> str:
    """What the server says is wrong, on one printable line. The API puts it in `errors`, by parameter."""
    text = next(response.iter_text(2**16), "")
    with contextlib.suppress(ValueError, AttributeError):
        problem = json.loads(text)
        said = [problem[key] for key in ("title", "message", "detail", "errors") if problem.get(key)]
        text = " ".join(one if isinstance(one, str) else json.dumps(one, ensure_ascii=False) for one in said) or text
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return f"({line[:_EXPLANATION_CHARACTERS]})" if line else ""


def _retry_after(header: str) -> float | None:
    """The header gives seconds, or a time."""
    if header.isdecimal():
        return float(header)
    try:
        return max(0.0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return None


def _save(response: httpx.Response, path: Path) -> None:
    with path.open("wb") as file:
        for chunk in response.iter_bytes():
            file.write(chunk)
            if file.tell() > limits.DOWNLOAD_BYTES:
                raise TnuosError(
                    f"{response.url} sent more than the limit of {limits.DOWNLOAD_BYTES // 2**30} GB in one answer."
                )
