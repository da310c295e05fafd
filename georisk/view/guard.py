"""Who may ask the dashboard anything, and under which names."""

import base64
import secrets
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_RESPONSE_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """A guard refuses requests for another host, from another site, or without the password.

    The host is checked because another site can point its own name at this address.
    """

    def __init__(self, app: ASGIApp, names: Collection[str], password: str | None) -> None:
        self._app = app
        self._names = {name.lower() for name in names}
        self._password = password

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        respond = self._refusal(Headers(scope=scope), scope["path"]) or self._app
        await respond(scope, receive, with_headers)

    def _refusal(self, headers: Headers, path: str) -> Response | None:
        if _name_in(headers.get("host", "")) not in self._names:
            return PlainTextResponse("This is not the dashboard's own address.", 400)
        # Another site may link to the page, but may not set the server to work.
        if path != "/" and headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return PlainTextResponse("Forbidden", 403)
        password = (self._password or "").encode()
        if password and not secrets.compare_digest(_password_in(headers), password):
            challenge = {"WWW-Authenticate": 'Basic realm="georisk", charset="UTF-8"'}
            return PlainTextResponse("A password is needed.", 401, challenge)
        return None


def _name_in(host: str) -> str | None:
    """Return the name in a Host header. Any port will do, as a tunnel may change it."""
    with suppress(ValueError):
        parts = urlsplit(f"//{host}")
        return parts.hostname if parts.netloc == host and "@" not in host else None
    return None


def _password_in(headers: Headers) -> bytes:
    with suppress(ValueError):
        credentials = base64.b64decode(headers.get("authorization", "").removeprefix("Basic "))
        _user, _, password = credentials.partition(b":")
        return password
    return b""
