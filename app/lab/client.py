"""A small client of the HTTP API, as an outside program would write it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import monotonic, sleep
from typing import Any

import httpx2

Json = dict[str, Any]

_ATTEMPTS = 5
_MOST_SECONDS_QUEUED = 300


class ApiError(Exception):
    pass


@dataclass(frozen=True)
class Client:
    http: httpx2.Client
    token: str = ""

    def signed_in(self, token: str) -> "Client":
        return Client(self.http, token)

    def get(self, path: str, **query: str | int) -> Json:
        return self.call("GET", path, params=query)

    def post(self, path: str, body: Json | None = None) -> Json:
        return self.call("POST", path, json=body)

    def every(self, path: str) -> Iterator[Json]:
        page = self.get(path, limit=1000)
        yield from page["items"]
        while page["next"]:
            page = self.get(path, limit=1000, cursor=page["next"])
            yield from page["items"]

    def wait_while(self, path: str, *statuses: str, watch: Callable[[Json], None] = lambda _: None) -> Json:
        started = monotonic()
        while (found := self.get(path))["status"] in statuses:
            if found["status"] == "queued" and monotonic() - started > _MOST_SECONDS_QUEUED:
                raise ApiError("The run is still queued. Is a worker running?")
            watch(found)
            sleep(0.2)
        return found

    def call(self, method: str, path: str, **request: Any) -> Json:
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                response = self.http.request(method, f"/v1{path}", headers=headers, **request)
            except httpx2.TransportError as error:
                raise ApiError(f"{self.http.base_url} can't be reached: {error}") from None
            if "Retry-After" not in response.headers or attempt == _ATTEMPTS:
                break
            sleep(int(response.headers["Retry-After"]))
        if response.status_code == 204:
            return {}
        if "json" not in response.headers.get("content-type", ""):
            raise ApiError(f"{self.http.base_url} is not a crowdveil server: it answered {response.status_code}.")
        answer: Json = response.json()
        if not response.is_success:
            raise ApiError(str(answer.get("detail", response.status_code)))
        return answer
