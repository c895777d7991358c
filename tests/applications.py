"""The application in the tests' own process, and a client for it."""

from collections import defaultdict
from contextlib import contextmanager

import httpx2
from fastapi.testclient import TestClient

from app.core.throttle import Throttle
from app.server import create_app

_ONLY_IN_THE_STATE = {"data_dir", "database_url", "failures_per_minute", "requests_per_minute"}
_idle = defaultdict(list)


@contextmanager
def application_for(database):
    """Building the routes takes longer than most tests, so an application is used again where its settings allow."""
    alike = _idle[database.settings.model_dump_json(exclude=_ONLY_IN_THE_STATE)]
    app = alike.pop() if alike else create_app(database)
    app.state.database, app.state.throttle = database, Throttle(database.settings)
    try:
        yield app
    finally:
        alike.append(app)


@contextmanager
def client_of(app):
    with TestClient(app) as running:
        transport = _WholeAnswers(app, running.portal)
        with httpx2.Client(base_url=running.base_url, transport=transport, follow_redirects=True) as http:
            http.app = app
            yield http


class _WholeAnswers(httpx2.BaseTransport):
    """Crosses to the application's thread once for a request. `TestClient` does so eight times, in order to stream."""

    def __init__(self, app, portal):
        self._asgi, self._portal = httpx2.ASGITransport(app, client=("testclient", 50000)), portal

    def handle_request(self, request):
        request.read()
        return self._portal.call(self._answer, request)

    async def _answer(self, request):
        answer = await self._asgi.handle_async_request(request)
        body = b"".join([chunk async for chunk in answer.aiter_raw()])
        return httpx2.Response(answer.status_code, headers=answer.headers, stream=httpx2.ByteStream(body))
