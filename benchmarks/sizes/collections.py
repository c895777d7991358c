"""Collections that users add to until they are refused, and what everyday requests cost before and after."""

import time
from collections.abc import Callable
from statistics import median

from app.lab.client import ApiError
from benchmarks.sizes.crowds import City
from benchmarks.sizes.stack import Stack

_PEOPLE, _SAMPLES = 500, 40


def communities(stack: Stack, share: float) -> None:
    city = City.of(stack, _PEOPLE, min_community_size=1)

    def add(number: int) -> None:
        invite = stack.admin.post(f"{city.pilot.path}/invites", {"community": f"Community {number}"})
        city.pilot.register(city.visits, invite["code"], 20, 0.4)

    _grow(stack, city, "communities", round(1000 * share), add)


def tokens(stack: Stack, share: float) -> None:
    city = City.of(stack, _PEOPLE)
    person = stack.admin.signed_in(next(iter(city.tokens.values())))
    _grow(stack, city, "tokens of one person", round(1500 * share), lambda _: person.post("/tokens"))


def tasks(stack: Stack, share: float) -> None:
    city = City.of(stack, _PEOPLE)
    task = {"title": "Benchmark", "workload": {max(city.visits, key=city.visits.__getitem__): 1}}
    _grow(stack, city, "tasks", round(6000 * share), lambda _: city.pilot.requesters[0].post("/tasks", task))
    with stack.measuring("A run"):
        run = city.pilot.run()
    with stack.measuring("Publishing it"):
        stack.admin.post(f"/runs/{run['id']}/publish")
    with stack.measuring("A page of 1,000 tasks"):
        city.pilot.requesters[0].get("/tasks", limit=1000)


def _grow(stack: Stack, city: City, what: str, count: int, add: Callable[[int], object]) -> None:
    print(f"{count:,} {what}")
    city.order(10)
    invite = stack.admin.post(f"{city.pilot.path}/invites")["code"]
    person = stack.admin.signed_in(next(iter(city.tokens.values())))
    requests = {
        "a join": lambda: city.pilot.register(city.visits, invite, 20, 0.4),
        "a fetch": lambda: person.get("/me/assignment"),
    }
    before = {name: _milliseconds(request) for name, request in requests.items()}
    with stack.measuring("Adding them"):
        for number in range(count):
            started = time.monotonic()
            try:
                add(number)
            except ApiError as refusal:
                print(f"  After {number:,}, refused in {time.monotonic() - started:.2f} s: {refusal}")
                break
    for name, request in requests.items():
        print(f"  The median of {name}: {before[name]:.1f} ms before, {_milliseconds(request):.1f} ms after")


def _milliseconds(request: Callable[[], object]) -> float:
    times = []
    for _ in range(_SAMPLES):
        started = time.monotonic()
        request()
        times.append(1000 * (time.monotonic() - started))
    return median(times)
