"""Someone who opens an address in a browser gets a page where a program would get a problem document."""

import json

from fastapi import Request
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.rendering import page

_KEPT_HEADERS = ("retry-after", "allow")


class ErrorPages:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not _wants_a_page(scope):
            await self._app(scope, receive, send)
            return
        refused: Headers | None = None

        async def send_as_page(message: Message) -> None:
            nonlocal refused
            if message["type"] == "http.response.start":
                headers = Headers(raw=message["headers"])
                refused = headers if headers.get("content-type") == "application/problem+json" else None
            if refused is None:
                await send(message)
            elif message["type"] == "http.response.body":
                problem = json.loads(message["body"])
                response = page(Request(scope), "error.html", problem=problem)
                response.status_code = problem["status"]
                response.headers.update({name: refused[name] for name in _KEPT_HEADERS if name in refused})
                await response(scope, receive, send)

        await self._app(scope, receive, send_as_page)


def _wants_a_page(scope: Scope) -> bool:
    if scope["type"] != "http" or scope["path"].startswith("/v1/"):
        return False
    return "text/html" in Headers(scope=scope).get("accept", "")
