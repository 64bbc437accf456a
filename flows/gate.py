"""Access control for the embedded server. A request must carry the secret, and must not come from a web page.

Our own processes send the secret in a header, so that no address in a log or an error has it. The address that `serve`
prints has it as the first part of the path, so that a client needs nothing else.
"""

import hmac
import re
from collections.abc import Awaitable, Callable, MutableMapping
from dataclasses import dataclass
from typing import Any

HEADER = "x-tnuos-secret"
_IN_ADDRESS = re.compile(r"(http://127\.0\.0\.1:\d+)/tnuos-([0-9a-f]+)/api/?")
Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]


@dataclass(frozen=True, repr=False)
class Address:
    origin: str
    secret: str

    @classmethod
    def parse(cls, url: str) -> "Address | None":
        """None for the address of any other server."""
        found = _IN_ADDRESS.fullmatch(url)
        return cls(found[1], found[2]) if found else None

    def with_secret(self) -> str:
        return f"{self.origin}/tnuos-{self.secret}/api"


@dataclass(frozen=True, repr=False)
class Gate:
    """An ASGI application in front of another."""

    app: Callable[[Message, Receive, Send], Awaitable[None]]
    secret: str

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        headers, first = dict(scope["headers"]), scope["raw_path"][1:].partition(b"/")[0]
        in_path = hmac.compare_digest(first, f"tnuos-{self.secret}".encode())
        if not (in_path or hmac.compare_digest(headers.get(HEADER.encode(), b""), self.secret.encode())):
            return await _refuse(scope, send, 401)
        if b"origin" in headers:
            return await _refuse(scope, send, 403)
        start = len(first) + 1 if in_path else 0
        return await self.app(
            {**scope, "path": scope["path"][start:], "raw_path": scope["raw_path"][start:]}, receive, send
        )


async def _refuse(scope: Message, send: Send, status: int) -> None:
    if scope["type"] == "websocket":
        await send({"type": "websocket.close"})
        return
    await send({"type": "http.response.start", "status": status, "headers": [(b"content-type", b"application/json")]})
    await send({"type": "http.response.body", "body": b'{"detail": "Use the address that `tnuos serve` printed."}'})
