"""Runs with many requesters, and on many regions."""

import math

from app.lab.client import ApiError
from benchmarks.sizes.crowds import City
from benchmarks.sizes.stack import Stack

PEOPLE = 50_000
UNITS_PER_PERSON = 6


def many_spots(stack: Stack, share: float) -> None:
    people = round(2 * PEOPLE * share)
    print(f"{people:,} people, and an area of {UNITS_PER_PERSON * people:,} spots")
    city = City.of(stack, people)
    area = stack.admin.get(f"{city.pilot.path}/regions")
    requester = city.pilot.add_requester("Benchmark")
    with stack.measuring("The split"):
        task = requester.post("/tasks", {"title": "Benchmark", "area": area, "units": UNITS_PER_PERSON * people})
        requester.wait_while(f"/tasks/{task['id']}", "splitting")
    with stack.measuring("The run"):
        city.pilot.run()


def one_requester(stack: Stack, share: float) -> None:
    _with_requesters(stack, round(PEOPLE * share), 1)


def many_requesters(stack: Stack, share: float) -> None:
    _with_requesters(stack, round(PEOPLE * share), 50)


def many_regions(stack: Stack, share: float) -> None:
    people, side = PEOPLE, round(math.sqrt(2500 * share))
    print(f"{people:,} people on {side**2:,} regions")
    city = City.of(stack, people, (side, side))
    city.order(UNITS_PER_PERSON * people)
    with stack.measuring("The run"):
        try:
            print("  {recruited:,} recruited, shortfall {shortfall:,}".format(**city.pilot.run()["summary"]))
        except ApiError as refusal:
            print(f"  {refusal}")


def huge_tasks(stack: Stack, share: float) -> None:
    units = round(999_999 * share)
    print(f"20 tasks of {units:,} units, and 30 people who can do 12 each")
    city = City.of(stack, 30, max_units_per_person=12, min_region_crowd=1, privacy_scope="pooled")
    for _ in range(20):
        city.order(units)
    with stack.measuring("The run"):
        run = city.pilot.run()
    with stack.measuring("Publishing it"):
        summary = stack.admin.post(f"/runs/{run['id']}/publish")["summary"]
    print(f"  {summary['wanted'] - summary['shortfall']:,} units handed out")


def _with_requesters(stack: Stack, people: int, requesters: int) -> None:
    print(f"{people:,} people, and {UNITS_PER_PERSON * people:,} units from {requesters} requester(s)")
    city = City.of(stack, people)
    for _ in range(requesters):
        city.order(UNITS_PER_PERSON * people // requesters)
    with stack.measuring("The run"):
        run = city.pilot.run()
    print("  {recruited:,} recruited, shortfall {shortfall:,}".format(**run["summary"]))
    with stack.measuring("The run's figures"):
        stack.admin.get(f"/runs/{run['id']}")
    with stack.measuring("The first page of its parts"):
        page = stack.download(f"/v1/runs/{run['id']}/parts", stack.admin.token)
    print(f"  {page / 1e6:.1f} MB")
