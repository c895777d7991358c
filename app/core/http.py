"""What every route is built from: its router, its session and its caller."""

import base64
from collections.abc import AsyncIterator, Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Annotated, Any, get_args

import anyio
from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from fastapi.security.utils import get_authorization_scheme_param
from sqlalchemy.orm import Session

from app.core import permissions, tokens
from app.core.bodies import CallerCheck, JsonRoute
from app.core.database import Database
from app.core.errors import Code, Refusal
from app.core.slots import campaign_of, connection_slots, in_session
from app.core.tokens import Caller, Role


def api_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=JsonRoute)


def origin(request: Request) -> str:
    """Where others reach this server, for links."""
    return (request.app.state.database.settings.public_url or str(request.base_url)).rstrip("/")


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


async def _slot(request: Request) -> AsyncIterator[None]:
    async with connection_slots(request, write=request.method != "GET").one_for(await campaign_of(request)):
        yield


async def _session(request: Request, _: Annotated[None, Depends(_slot, scope="function")]) -> AsyncIterator[Session]:
    database: Database = request.app.state.database
    if request.method == "GET":
        with database.session(write=False) as db:  # ending it waits for nothing, so it needs no thread
            yield db
        return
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
    return admit(request, db, tokens.authenticate(db, token), *roles)


def admit(request: Request, db: Session, caller: Caller, *roles: Role) -> Caller:
    """Where admins are let in and `roles` doesn't name staff, `permissions` decides about them."""
    if getattr(request.state, "counted_token_id", None) != caller.token_id:  # whoever writes is identified twice
        request.app.state.throttle.count_request(caller.token_id)
        request.state.counted_token_id = caller.token_id
    if caller.just_rotated:
        with nullcontext(db) if db.info["writes"] else request.app.state.database.session() as writer:
            tokens.complete_rotation(writer, caller.token_id)
    if caller.role == "staff":
        caller = replace(caller, roles=permissions.roles_of(db, caller.id))
    if caller.role == "staff" and "staff" not in roles and "admin" in roles:
        permissions.check_staff(request, db, caller)
    elif caller.role not in roles:
        who = " and ".join(role if role == "staff" else f"{role}s" for role in roles)
        raise Refusal(Code.FORBIDDEN, f"This is for {who} only.")
    if caller.read_only and request.method != "GET":
        raise Refusal(Code.READ_ONLY, "A read-only token can only read. Use another token for this.")
    request.state.is_staff_only = "participant" not in roles
    request.state.caller = caller
    if caller.campaign_id:
        request.state.queues_with = caller.campaign_id
    return caller


class _RoleCheck(CallerCheck):
    def __init__(self, *roles: Role) -> None:
        self._roles = roles

    def check(self, request: Request, db: Session) -> Caller:
        scheme, credentials = get_authorization_scheme_param(request.headers.get("authorization"))
        if scheme.lower() == "bearer":
            return identify(request, db, credentials, *self._roles)
        # Excel and GIS programs wait to be asked for a password. A page's script must not be: its browser would prompt.
        is_script = request.headers.get("sec-fetch-mode", "navigate") != "navigate"
        request.state.asks_for_password = request.method == "GET" and "participant" not in self._roles and not is_script
        caller = identify(request, db, _password_in(credentials) if scheme.lower() == "basic" else None, *self._roles)
        # Browsers send a password again unasked, and workbooks are passed around with it.
        if not caller.read_only:
            raise Refusal(Code.UNAUTHENTICATED, "Only a read-only token works as a password.")
        return caller


class _SignedInAs(_RoleCheck):
    def __call__(self, request: Request, db: DbSession, _documented_as: Bearer) -> Caller:
        return self.check(request, db)


class _LeftToTheRoute(_RoleCheck):
    """Apart from the check before a body is read."""

    async def __call__(self) -> None:
        pass


_PARTICIPANTS = _LeftToTheRoute("participant")
FOR_PARTICIPANTS = Depends(_PARTICIPANTS)
TAKES_A_TOKEN: dict[str, Any] = {"security": [{"HTTPBearer": []}]}
"""For a route's `openapi_extra`. It documents what `Bearer` does, without its cost in each request."""


async def as_participant(request: Request, answer: Callable[[Session, Caller], Response]) -> Response:
    """For the busiest routes: `DbSession` and `AsParticipant` in one visit to a thread, where they would take three.

    The route needs `TAKES_A_TOKEN`, and if it takes a body, `FOR_PARTICIPANTS` among its dependencies.
    """
    # A token may have been revoked while a body was on its way.
    known = request.state.caller if getattr(request.state, "was_admitted_with_body", False) else None
    writes = request.method != "GET"
    return await in_session(request, lambda db: answer(db, known or _PARTICIPANTS.check(request, db)), write=writes)


def _password_in(credentials: str) -> str | None:
    try:
        return base64.b64decode(credentials).decode("latin-1").rpartition(":")[2].strip()
    except ValueError:
        return None


AsAdmin = Annotated[Caller, Depends(_SignedInAs("admin"))]
"""An admin, or a member of staff whom `permissions` lets in."""
AsRequester = Annotated[Caller, Depends(_SignedInAs("requester"))]
AsStaffOrRequester = Annotated[Caller, Depends(_SignedInAs("admin", "staff", "requester"))]
AsParticipant = Annotated[Caller, Depends(_SignedInAs("participant"))]
AsAnyRole = Annotated[Caller, Depends(_SignedInAs(*get_args(Role)))]
