"""Receiving a request's body, so that a bad or huge one is refused early and in little memory.

A route takes `SMALL_BODY` bytes unless it is marked with `large_body`. Anything larger is read only from a caller whom
the route would let in, and is parsed only if it has no more values than the route can use.
JSON may come packed with gzip, and then keeps to the same limits both before and after it is unpacked.
"""

import json
import re
import tempfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from sqlalchemy.orm import Session

from app.core import strict_json
from app.core.errors import Code, Refusal, invalid
from app.core.slots import campaign_of, in_session
from app.core.words import exact

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])
Handler = Callable[[Request], Coroutine[Any, Any, Response]]
InviteCheck = Callable[[Session, str], Any]
"""Takes a code, and gives its invite or refuses."""

SMALL_BODY = 100_000
LARGE_BODIES_AT_ONCE = 2
# A million vertices with their heights, or as many sample points as fit in the largest body.
VALUES_IN_A_MAP = 6_000_000

_INVITE = re.compile(rb'"invite"\s*+:\s*+("(?:[^"\\]|\\.){0,1200}+")')


class CallerCheck(ABC):
    """A dependency that refuses the wrong caller, and can also be asked before the body is read."""

    @abstractmethod
    def check(self, request: Request, db: Session) -> object: ...


@dataclass(frozen=True)
class _LargeBody:
    values: int
    invite: InviteCheck | None
    by_item: bool


_large_bodies: dict[Callable[..., Any], _LargeBody] = {}


def large_body(
    *, values: int = SMALL_BODY, invite: InviteCheck | None = None, by_item: bool = False
) -> Callable[[Endpoint], Endpoint]:
    """Let a route take as many bytes as the operator allows. It goes below the route's own decorator.

    `values` is the most JSON values that a good request can have. A route that needs no token must check an `invite`,
    whose code is the path's `code` or else the body's `invite`. With `by_item`, the body's model takes over from
    `strict_json`, so that one bad item needn't refuse the rest.
    """

    def mark(endpoint: Endpoint) -> Endpoint:
        _large_bodies[endpoint] = _LargeBody(values, invite, by_item)
        return endpoint

    return mark


class _GuardedRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        self.large = _large_bodies.get(self.endpoint)
        self.caller_checks = set(_caller_checks(self.dependant))
        if self.large and not (self.caller_checks or self.large.invite):
            raise TypeError(f"{self.path} would take a large body from anyone.")
        return super().get_route_handler()

    async def admit(self, request: Request) -> None:
        """Refuses the wrong caller, and gives the right one the route's limit and their campaign's place in queues.

        The session is a short one of its own, so that no connection or lock is held while the body arrives.
        """
        for each in self.caller_checks:
            await in_session(request, partial(each.check, request))
        if self.large:
            request.state.max_body_bytes = request.app.state.database.settings.max_body_bytes


class FormRoute(_GuardedRoute):
    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def admit_and_handle(request: Request) -> Response:
            await self.admit(request)
            return await handle(request)

        return handle if self.methods == {"GET"} else admit_and_handle


class JsonRoute(_GuardedRoute):
    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def parse_and_handle(request: Request) -> Response:
            most = request.app.state.database.settings.max_body_bytes
            small = min(most, SMALL_BODY)
            if is_small := _is_small(request):
                await request.body()
            await self.admit(request)
            request.state.was_admitted_with_body = is_small
            invite, code = self.large and self.large.invite, request.path_params.get("code")
            if is_small:
                try:
                    body = _unpacked(request, await request.body(), small)
                    parsed = self._parsed(request, body)
                except Refusal as refusal:
                    if not (self.large and refusal.code is Code.TOO_LARGE):
                        raise
                else:
                    if invite:
                        with suppress(Refusal):  # the route refuses it, after any fault in the body
                            await _admit_by_invite(request, invite, code or _invite_in(body))
                    return await handle(parsed)

            if invite and code:
                await _admit_by_invite(request, invite, code)
            # Bodies that arrive slowly or wait their turn take no memory. The file has no name, and ends with this.
            with tempfile.SpooledTemporaryFile(SMALL_BODY) as spool:
                async for chunk in request.stream():
                    spool.write(chunk)
                may_be_large = spool.tell() > SMALL_BODY or _coding(request) != "identity"
                slots = request.app.state.large_body_slots
                async with slots.one_for(await campaign_of(request)) if may_be_large else nullcontext():
                    spool.seek(0)
                    limit = most if self.large else small
                    body = await run_in_threadpool(lambda: _unpacked(request, spool.read(), limit))
                    if invite and not code and len(body) > SMALL_BODY:
                        await _admit_by_invite(request, invite, await run_in_threadpool(_invite_in, body))
                    return await handle(await run_in_threadpool(self._parsed, request, body))

        async def handle_as_sent(request: Request) -> Response:
            if _coding(request) != "identity" and request.headers.get("content-type", "").startswith("multipart/"):
                raise Refusal(Code.UNSUPPORTED_MEDIA_TYPE, "Send a file without Content-Encoding. Only JSON takes it.")
            await self.admit(request)
            return await handle(request)

        if self.body_field:
            return parse_and_handle
        return handle if self.methods == {"GET"} else handle_as_sent

    def _parsed(self, request: Request, body: bytes) -> Request:
        if not body:
            return _ParsedRequest(request, body, None)
        if not request.headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json"):
            raise Refusal(Code.UNSUPPORTED_MEDIA_TYPE, "Send JSON, with Content-Type: application/json.")
        if self.large and len(body) > self.large.values and strict_json.count_values(body) > self.large.values:
            raise Refusal(Code.TOO_LARGE, f"The body is over the limit of {self.large.values:,} JSON values.")
        parse = strict_json.parse_unchecked if self.large and self.large.by_item else strict_json.parse
        return _ParsedRequest(request, body, parse(body))


class _ParsedRequest(Request):
    def __init__(self, request: Request, body: bytes, document: Any) -> None:
        super().__init__(request.scope, request.receive)
        self._body, self._document = body, document

    async def json(self) -> Any:
        return self._document


def _caller_checks(dependant: Dependant) -> Iterator[CallerCheck]:
    for each in dependant.dependencies:
        if isinstance(each.call, CallerCheck):
            yield each.call
        yield from _caller_checks(each)


def _is_small(request: Request) -> bool:
    return "transfer-encoding" not in request.headers and int(request.headers.get("content-length", 0)) <= SMALL_BODY


def _coding(request: Request) -> str:
    return ",".join(request.headers.getlist("content-encoding")).strip().lower() or "identity"


def _unpacked(request: Request, body: bytes, most: int) -> bytes:
    """It stops at the limit, however much more the body would unpack to."""
    if not body or (coding := _coding(request)) == "identity":
        return body
    if coding not in ("gzip", "x-gzip"):
        raise Refusal(Code.UNSUPPORTED_MEDIA_TYPE, "The only Content-Encoding that a body may have is gzip.")
    stream = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)  # 16 selects gzip's header and checksum
    with suppress(zlib.error):
        if len(unpacked := stream.decompress(body, most + 1)) > most:
            raise Refusal(Code.TOO_LARGE, f"Unpacked, the body is over the limit of {exact(most / 1e6)} MB.")
        if stream.eof and not stream.unused_data:
            return unpacked
    raise Refusal(Code.MALFORMED, "The body is not one whole gzip stream.")


async def _admit_by_invite(request: Request, check: InviteCheck, code: str) -> None:
    request.state.queues_with = await in_session(request, lambda db: check(db, code).campaign_id)


def _invite_in(body: bytes) -> str:
    """Without parsing. A body that fools this still had to hold a real code, and its route checks the right one."""
    with suppress(ValueError):
        if (found := _INVITE.search(body)) and not strict_json.first_fault(code := json.loads(found[1])):
            return str(code)
    raise invalid("invite", "Send the invite's code.")
