"""What every request passes through. Plain ASGI, because it is on the path of the busiest routes."""

import re
import secrets
import time

import structlog
from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.core.errors import Code, Refusal
from app.core.words import exact
from app.server import metrics, problems

_REQUEST_ID = re.compile(r"[0-9a-fA-F-]{8,64}")
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_DEFAULT_HEADERS = (
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
)

log = structlog.get_logger()


class Observer:
    """A request id, a log line and metrics. They name a route by its pattern: a path can hold an invite code."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if _REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)
        structlog.contextvars.bind_contextvars(request_id=request_id)
        started, status = time.perf_counter(), 499  # unless it is answered before the client leaves

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], message.get("headers", ())
                given, defaults = dict(headers), (*_DEFAULT_HEADERS, (b"x-request-id", request_id.encode()))
                message["headers"] = [*headers, *(header for header in defaults if header[0] not in given)]
            await send(message)

        method = scope["method"] if scope["method"] in _METHODS else "other"
        if method == "HEAD":
            scope = {**scope, "method": "GET"}  # a copy, because the server goes by its own to leave out the body
        try:
            await self._app(scope, receive, send_with_headers)
        finally:
            route, seconds = _pattern(scope), time.perf_counter() - started
            state = scope.get("state", {})
            metrics.observe_request(method, route, status, seconds, is_staff_only=state.get("is_staff_only", False))
            if not state.get("is_unlogged"):
                log.info("request", method=method, route=route, status=status, ms=round(seconds * 1000, 1))


class Guard:
    """Caps the body, refuses what no database can look up, and answers any failure with a problem document.

    `large_body` raises a route's cap once the caller is known, by setting `request.state.max_body_bytes`.
    """

    def __init__(self, app: ASGIApp, max_body_bytes: int) -> None:
        self._app, self._max_body_bytes = app, max_body_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        declared, received, answered = int(Headers(scope=scope).get("content-length", 0)), 0, False

        def check_size() -> None:
            most = scope.get("state", {}).get("max_body_bytes", self._max_body_bytes)
            if max(declared, received) > most:
                raise HTTPException(413, f"The body is over the limit of {exact(most / 1e6)} MB")

        async def receive_within_limit() -> Message:
            nonlocal received
            check_size()
            message = await receive()
            received += len(message.get("body", b""))
            check_size()
            return message

        async def send_and_note(message: Message) -> None:
            nonlocal answered
            answered = True
            await send(message)

        try:
            if "\0" in scope["path"] or b"%00" in scope["query_string"]:
                raise Refusal(Code.MALFORMED, "The URL holds a NUL character.")
            await self._app(scope, receive_within_limit, send_and_note)
        except ClientDisconnect:
            pass
        except Exception as error:
            if answered:
                raise  # the connection is cut, so that half a download can't pass for a whole one
            response = await run_in_threadpool(problems.respond, Request(scope), error)
            await response(scope, receive, send)


class Compressor:
    """What a first visit loads. Nothing with a secret in it: its compressed size could give the secret away."""

    _PATHS = re.compile(r"/static/.*\.(js|css)|/me|/join/[^/]+|/v1/campaigns/[^/]+/regions")

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._compressing = app, GZipMiddleware(app, compresslevel=5)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._compressing if self._PATHS.fullmatch(scope.get("path", "")) else self._app
        await app(scope, receive, send)


def _pattern(scope: Scope) -> str:
    pattern: str = getattr(scope.get("route"), "path", "other")
    return f"/v1{pattern}" if scope["path"].startswith("/v1/") and "route" in scope else pattern
