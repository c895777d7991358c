"""Links that are handed to people, and their QR codes."""

import segno
from fastapi import Request, Response
from markupsafe import Markup

from app.web.rendering import page, settings_of


def origin(request: Request) -> str:
    return (settings_of(request).public_url or str(request.base_url)).rstrip("/")


def qr_code(link: str) -> Markup:
    return Markup(segno.make(link, error="m").svg_inline(omitsize=True, light="#fff", svgclass="qr", title="QR code"))


def sign_in_link(request: Request, home: str, token: str, holder: str) -> Response:
    """A dialog that shows the token once. In the fragment, it reaches no server's or proxy's log."""
    link = f"{origin(request)}{home}#token={token}"
    return page(request, "parts/sign_in_link.html", link=link, qr=qr_code(link), token=token, holder=holder)
