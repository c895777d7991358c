"""What every route is built from: its router, its session and its caller."""

from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy.orm import Session

from app.core import strict_json, tokens
from app.core.database import Database
from app.core.errors import Code, Refusal
from app.core.tokens import Caller, Role

_PARSE_IN_A_THREAD_FROM = 50_000


class _ParsedRequest(Request):
    parsed: Any

    async def json(self) -> Any:
        return self.parsed


class _StrictJsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def parse_and_handle(raw: Request) -> Response:
            request = _ParsedRequest(raw.scope, raw.receive)
            if body := await request.body():
                if not request.headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json"):
                    raise Refusal(Code.UNSUPPORTED_MEDIA_TYPE, "Send JSON, with Content-Type: application/json.")
                small = len(body) < _PARSE_IN_A_THREAD_FROM
                request.parsed = strict_json.parse(body) if small else await run_in_threadpool(strict_json.parse, body)
            return await handle(request)

        return parse_and_handle if self.body_field else handle


def api_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=_StrictJsonRoute)


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


async def _session(request: Request) -> AsyncIterator[Session]:
    # Requests queue here, on the event loop. If threads queued for connections instead, the requests that hold the
    # connections could be left without a thread to finish on.
    database: Database = request.app.state.database
    if request.method in ("GET", "HEAD"):
        async with request.app.state.read_slots:
            with database.session(write=False) as db:  # ending it waits for nothing, so it needs no thread
                yield db
        return
    async with request.app.state.write_slots:
        db, commit = database.begin(write=True), False
        try:
            yield db
            commit = True
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(database.end, db, commit=commit)


# The function scope commits before the response is sent, so that nothing is acknowledged and then lost.
DbSession = Annotated[Session, Depends(_session, scope="function")]
DatabaseHandle = Annotated[Database, Depends(_database)]
"""For work that must not hold the request's session: a streamed response, a slow upload."""
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="A random value that makes the request safe to repeat."),
]


def identify(request: Request, db: Session, token: str | None, *roles: Role) -> Caller:
    if not token:
        raise Refusal(Code.UNAUTHENTICATED, "Send a token, as the header Authorization: Bearer <token>.")
    caller = tokens.authenticate(db, token)
    request.app.state.throttle.count_request(caller.token_id)
    if caller.role not in roles:
        raise Refusal(Code.FORBIDDEN, f"This is for {' and '.join(f'{role}s' for role in roles)} only.")
    return caller


def _signed_in_as(*roles: Role) -> Any:
    def caller(request: Request, db: DbSession, bearer: Bearer) -> Caller:
        return identify(request, db, bearer.credentials if bearer else None, *roles)

    return Depends(caller)


AsAdmin = Annotated[Caller, _signed_in_as("admin")]
AsRequester = Annotated[Caller, _signed_in_as("requester")]
AsParticipant = Annotated[Caller, _signed_in_as("participant")]
AsAnyRole = Annotated[Caller, _signed_in_as("admin", "requester", "participant")]
