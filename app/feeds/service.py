"""A requester's tasks as an OGC API Features service. It shows what the downloads do, a page at a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.campaigns import service as campaigns
from app.core.errors import not_found
from app.core.paging import Page, Paging
from app.core.tokens import Caller
from app.feeds import filters
from app.feeds.schemas import (
    MOST_FEATURES,
    Collection,
    Collections,
    CollectionsQuery,
    Conformance,
    Extent,
    FeaturePage,
    ItemsQuery,
    LandingPage,
    Link,
    LinkedFeature,
    SpatialExtent,
)
from app.releases import exports, summary_exports
from app.releases.models import ReleasedReading, Summary, is_shown
from app.tasks import views as tasks
from app.tasks.schemas import TaskOut

JSON, GEOJSON, JSON_SCHEMA = "application/json", "application/geo+json", "application/schema+json"
CONFORMANCE = Conformance(
    conforms_to=[f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{name}" for name in ("core", "geojson")]
)
_NOT_PROPERTIES = ("id", "lat", "lon")


@dataclass(frozen=True)
class _Source:
    model: type[ReleasedReading | Summary]
    columns_of: Callable[[TaskOut], dict[str, dict[str, str]]]
    rows_of: Callable[[Session, TaskOut, Paging, ColumnElement[bool]], Page[exports.Row]]


_SOURCES = {
    "readings": _Source(ReleasedReading, exports.columns_of, exports.rows_of),
    "summaries": _Source(Summary, summary_exports.columns_of, summary_exports.rows_of),
}


class Feed:
    def __init__(self, db: Session, requester: Caller, origin: str) -> None:
        self._db, self._requester, self._origin = db, requester, origin
        self._root = f"{origin}/v1/features"

    def landing_page(self) -> LandingPage:
        return LandingPage(
            title=campaigns.own(self._db, self._requester).name,
            description="What has been released for your tasks.",
            links=[
                self._link("self", ""),
                self._link("conformance", "/conformance"),
                self._link("data", "/collections"),
                Link(
                    rel="service-desc",
                    href=f"{self._origin}/openapi.json",
                    type="application/vnd.oai.openapi+json;version=3.1",
                ),
                Link(rel="service-doc", href=f"{self._origin}/docs", type="text/html"),
            ],
        )

    def collections(self, query: CollectionsQuery) -> Collections:
        page = tasks.list_tasks(self._db, self._requester, self._requester.campaign_id, query)
        links = [self._link("self", "/collections", **query.model_dump(exclude_unset=True))]
        if page.next:
            links.append(self._link("next", "/collections", limit=query.limit, cursor=page.next))
        extent = self._extent()
        return Collections(collections=[self._collection(task, extent) for task in page.items], links=links)

    def collection(self, task_id: str) -> Collection:
        return self._collection(self._task(task_id), self._extent())

    def schema(self, task_id: str) -> dict[str, Any]:
        """Of a whole feature, and in OpenAPI 3.0's dialect, because GDAL understands no list of types."""
        task = self._task(task_id)
        columns = {
            name: schema | {"nullable": True}
            for name, schema in _SOURCES[task.delivery].columns_of(task).items()
            if name not in _NOT_PROPERTIES
        }
        properties = {
            "type": "object",
            "properties": {name: schema for name, schema in columns.items() if "/" not in name},
            # GDAL would take such a name for a path, and add an empty column for its first step.
            "patternProperties": {f"^{re.escape(name)}$": schema for name, schema in columns.items() if "/" in name},
        }
        parts = {"id": {"type": "string"}, "geometry": {"type": "object"}, "properties": properties}
        return {"title": task.title, "type": "object", "properties": parts}

    def items(self, task_id: str, query: ItemsQuery) -> FeaturePage:
        db, task, path = self._db, self._task(task_id), f"/collections/{task_id}/items"
        zone = ZoneInfo(campaigns.own(db, self._requester).time_zone)
        source = _SOURCES[task.delivery]
        condition = filters.matching(db, source.model, query, zone)
        paging = Paging.model_construct(cursor=query.cursor, limit=min(query.limit, MOST_FEATURES))
        page = source.rows_of(db, task, paging, condition)

        asked = query.model_dump(exclude_unset=True)
        links = [self._link("self", path, GEOJSON, **asked), self._link("collection", f"/collections/{task_id}")]
        if page.next:
            onwards = {"limit": query.next_limit or paging.limit, "cursor": page.next}
            links.append(self._link("next", path, GEOJSON, **asked | onwards))
        # Counting for every page would make a whole read take time in the square of its size.
        count = select(func.count()).where(source.model.task_id == task.id, condition, is_shown(source.model))
        return FeaturePage(
            number_matched=None if query.cursor else db.scalar(count),
            number_returned=len(page.items),
            links=links,
            features=[exports.as_feature(row) for row in page.items],
        )

    def item(self, task_id: str, feature_id: str) -> LinkedFeature:
        task = self._task(task_id)
        source = _SOURCES[task.delivery]
        found = source.rows_of(self._db, task, Paging(cursor=None, limit=1), source.model.id == feature_id).items
        if not found:
            raise not_found("feature")
        path = f"/collections/{task_id}"
        links = [self._link("self", f"{path}/items/{feature_id}", GEOJSON), self._link("collection", path)]
        return LinkedFeature(**exports.as_feature(found[0]), links=links)

    def _task(self, task_id: str) -> TaskOut:
        return tasks.get(self._db, self._requester, task_id)

    def _extent(self) -> Extent:
        """The campaign's, which holds whatever later rounds add."""
        return Extent(spatial=SpatialExtent(bbox=[list(campaigns.own_regions(self._db, self._requester).bbox)]))

    def _collection(self, task: TaskOut, extent: Extent) -> Collection:
        path = f"/collections/{task.id}"
        links = [
            self._link("self", path),
            # GDAL 3.6 asks for ten features at a time, and would run into the rate limit on a large task.
            self._link("items", f"{path}/items", GEOJSON, next_limit=2000),
            # Older versions of GDAL know only the second spelling.
            *(self._link(rel, f"{path}/schema", JSON_SCHEMA) for rel in ("describedby", "describedBy")),
        ]
        return Collection(id=task.id, title=task.title, description=task.instructions, extent=extent, links=links)

    def _link(self, rel: str, path: str, media_type: str = JSON, **query: object) -> Link:
        return Link(rel=rel, href=f"{self._root}{path}{'?' if query else ''}{urlencode(query)}", type=media_type)
