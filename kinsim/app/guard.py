"""Keeps the server to its own page.

Any site that the user visits can send requests to 127.0.0.1, and can point a name of its own there.
"""

from __future__ import annotations

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_MOST_BYTES = 10**6
_HEADERS = {
    # The browser then loads nothing from elsewhere, and runs no script but the page's files.
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; object-src 'none'",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        ends = [f":{port}", *[""] * (port == 80)]
        self._hosts = {name + end for name in (HOST, "localhost") for end in ends}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "websocket":  # the page uses none
            await send({"type": "websocket.close"})
        elif refusal := self._refusal(scope):
            await refusal(scope, receive, marked)
        else:
            await self._app(scope, receive, marked)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        origin = headers.get("origin", f"http://{host}")
        is_link = scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
        is_own = headers.get("sec-fetch-site", "none") in ("none", "same-origin") or is_link
        if host not in self._hosts or origin != f"http://{host}" or not is_own:
            return PlainTextResponse("kinsim answers only its own page.", 403)
        if "upgrade" in headers:
            return PlainTextResponse("kinsim takes no websockets.", 403)
        if scope["method"] == "POST":
            # No form on another site can send this type.
            if headers.get("content-type", "").split(";")[0] != "application/json":
                return PlainTextResponse("Send JSON.", 415)
            length = headers.get("content-length", "")
            if "transfer-encoding" in headers or not length.isdecimal():
                return PlainTextResponse("Give the request's length.", 411)
            if int(length) > _MOST_BYTES:
                return PlainTextResponse("The request is too large.", 413)
        return None
