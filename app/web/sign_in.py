"""Signing admins and requesters in and out, by a typed token or by a link."""

import re
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from app.core.errors import Code, Refusal, invalid
from app.core.http import DbSession
from app.web import sessions
from app.web.forms import Posted
from app.web.rendering import go_to, page
from app.web.routing import page_router
from app.web.sessions import SignInNeeded, StaffRole

router = page_router()


def send_to_sign_in(request: Request, needed: SignInNeeded) -> Response:
    ended = sessions.has_cookie(request, needed.role)
    query = urlencode({"next": request.url.path} | ({"ended": "1"} if ended else {}))
    response = RedirectResponse(f"/{needed.role}/sign-in?{query}", 303)
    return sessions.end(response, needed.role) if ended else response


def _add_routes(role: StaffRole) -> None:
    @router.get(f"/{role}/sign-in")
    def sign_in_page(request: Request) -> Response:
        return page(request, "sign_in.html", role=role)

    @router.post(f"/{role}/sign-in")
    def sign_in(request: Request, db: DbSession, form: Posted) -> Response:
        # There is no session to tie the header's value to yet, but another site can't make a browser send it at all.
        if sessions.CSRF_HEADER not in request.headers:
            raise sessions.forged()
        if (token := form.text("token")) is None:
            raise invalid("token", "Enter your token.")
        try:
            new = sessions.session_for(request, db, role, token)
        except Refusal as refusal:
            if refusal.code is not Code.RATE_LIMITED:
                refusal.fields["token"] = refusal.detail
            raise
        if link := form.text("link"):
            # Anyone can send a link that holds their own token, so it never changes who is signed in unasked.
            old = sessions.current(request, db, role)
            if old.caller.id != new.caller.id if old else link != "opened_directly":
                return page(request, "parts/confirm_sign_in.html", role=role, token=token, old=old, new=new)
        wanted = form.text("next") or ""
        own_page = re.fullmatch(rf"/{role}(/[\w-]+)*", wanted, re.ASCII)
        return sessions.begin(request, go_to(wanted if own_page else f"/{role}"), role, token)

    @router.post(f"/{role}/sign-out")
    def sign_out(request: Request, db: DbSession) -> Response:
        sessions.signed_in(request, db, role)
        return sessions.end(go_to(f"/{role}/sign-in"), role)


_add_routes("admin")
_add_routes("requester")
