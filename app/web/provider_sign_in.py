"""Signing admins and staff in through the OpenID Connect provider, where one is set."""

from functools import partial
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy.orm import Session

from app.access import accounts, page_sessions
from app.core.errors import Refusal, not_found
from app.core.http import origin
from app.core.slots import in_session
from app.web import sessions
from app.web.forms import Posted
from app.web.rendering import go_to, page, settings_of
from app.web.routing import page_router
from app.web.sign_in import check_sent_by_own_page, page_within

if TYPE_CHECKING:
    from app.access.provider import Provider

_PATH = "/admin/sign-in"
_COOKIE = "crowdveil_sign_in"
_SECONDS_TO_FINISH = 900

router = page_router(_PATH)


@router.get("/connect")
def connect_account_page(request: Request) -> Response:
    _provider(request)
    return page(request, "connect_account.html")


@router.post("/provider")
async def go_to_provider(request: Request, form: Posted) -> Response:
    check_sent_by_own_page(request)
    provider, invite = _provider(request), form.text("invite") or ""

    if form.flag("invite"):
        await in_session(request, lambda db: accounts.invited_by(db, invite))
    address, attempt = await provider.begin(_return_address(request), ask_again=bool(invite))
    kept = urlencode(attempt | {"invite": invite, "next": page_within("admin", form.text("next"))})
    response = go_to(address)
    response.set_cookie(_COOKIE, kept, _SECONDS_TO_FINISH, path=_PATH, secure=sessions.is_https(request), httponly=True)
    return response


@router.get("/return")
async def return_from_provider(request: Request) -> Response:
    provider, kept = _provider(request), dict(parse_qsl(request.cookies.get(_COOKIE, "")))

    def sign_in(identity: accounts.Identity, db: Session) -> Response:
        invite = kept.get("invite")
        account = accounts.connect(db, invite, identity) if invite else accounts.recognise(db, identity)
        destination = RedirectResponse(page_within("admin", kept.get("next")), 303)
        return sessions.begin(request, db, destination, "admin", page_sessions.begin_with_account(db, account))

    try:
        identity = await provider.finish(_return_address(request), kept, request.query_params)
        response = await in_session(request, partial(sign_in, identity), write=True)
    except Refusal as refusal:
        response = page(request, "sign_in.html", section="admin", refusal=refusal.detail)
        response.status_code = refusal.code.status
        return response
    response.delete_cookie(_COOKIE, path=_PATH)
    return response


def _provider(request: Request) -> "Provider":
    if not (settings := settings_of(request)).oidc_issuer:
        raise not_found("page")
    if not hasattr(request.app.state, "provider"):
        from app.access.provider import Provider  # a server without one doesn't pay for this import

        request.app.state.provider = Provider(settings)
    provider: Provider = request.app.state.provider
    return provider


def _return_address(request: Request) -> str:
    return f"{origin(request)}{_PATH}/return"
