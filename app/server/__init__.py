"""The HTTP application: every feature's routes, and what surrounds them."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app import startup, web
from app.access import routes as access
from app.campaigns import routes as campaigns
from app.core import bodies, logs, schema
from app.core.database import RESERVED_CONNECTIONS, Database
from app.core.settings import Settings
from app.core.slots import Slots
from app.core.throttle import Throttle
from app.feeds import routes as feeds
from app.flags import routes as flags
from app.media import routes as media
from app.media import uploads as photos
from app.notifications import routes as notifications
from app.participants import routes as participants
from app.participants import uploads
from app.payouts import routes as payouts
from app.readings import routes as readings
from app.releases import routes as releases
from app.rounds import routes as rounds
from app.runs import routes as runs
from app.server import app_links, health, openapi, problems
from app.server.campaign_queries import CAMPAIGN_QUERIES
from app.server.middleware import Compressor, Guard, Observer
from app.tasks import routes as tasks
from app.webhooks import routes as webhooks
from app.workflows import routes as workflows

# A request lets go of the interpreter dozens of times. Beside one that computes, such as the review of a large run,
# it waits this many seconds each time to get it back. Python's 0.005 would add up to a queue of over a second.
_THREADS_TAKE_TURNS_EVERY = 0.0015

# Routes are tried in this order, so the busiest come first.
_ROUTERS = (
    workflows.assignment_router,
    readings.router,
    workflows.me_router,
    participants.router,
    tasks.router,
    releases.router,
    media.router,
    feeds.router,
    campaigns.router,
    workflows.campaigns_router,
    runs.router,
    rounds.router,
    workflows.rounds_router,
    payouts.router,
    flags.router,
    access.router,
    webhooks.router,
    notifications.router,
    workflows.audit_router,
)


def create_app(database: Database) -> FastAPI:
    settings = database.settings

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.read_slots = Slots(settings.pool_size // 2, RESERVED_CONNECTIONS)
        app.state.write_slots = Slots(settings.pool_size - settings.pool_size // 2, RESERVED_CONNECTIONS)
        app.state.photo_slots = Slots(photos.AT_ONCE, reserved=1)
        app.state.large_body_slots = Slots(bodies.LARGE_BODIES_AT_ONCE - 1, reserved=1)
        app.state.file_slots = asyncio.Semaphore(uploads.AT_ONCE)
        yield

    app: FastAPI = FastAPIOffline(
        title="crowdveil",
        version=version("crowdveil"),
        summary="Crowdsensing that keeps its participants' movements to themselves.",
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        # Its traces and logs would hold what ours leave out: whole paths, and the messages of exceptions.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.database, app.state.throttle = database, Throttle(settings)
    app.state.campaign_queries = CAMPAIGN_QUERIES
    for router in _ROUTERS:
        app.include_router(router, prefix="/v1", responses=problems.RESPONSES)
    app.include_router(health.router)
    app.include_router(app_links.router)
    problems.install(app)
    openapi.install(app)

    app.add_middleware(Guard, max_body_bytes=min(bodies.SMALL_BODY, settings.max_body_bytes))
    web.install(app)
    app.add_middleware(Compressor)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "If-None-Match"],
            expose_headers=["ETag", "Retry-After", "X-Request-Id"],
        )
    app.add_middleware(Observer)
    return app


def from_environment() -> FastAPI:
    """The factory that each uvicorn process calls."""
    settings = Settings()
    logs.configure(settings)
    database = Database(settings)
    schema.prepare(database)
    app = create_app(database)
    startup.finish()
    sys.setswitchinterval(_THREADS_TAKE_TURNS_EVERY)
    return app
