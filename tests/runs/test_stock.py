"""Drawing from ranges, against a plain list of every unit task."""

import random
from collections import Counter

import numpy as np
import pytest

from app.assignments import stock
from app.assignments.stock import PADDING, Stock
from app.tasks.models import Task
from tests.people import point_in

pytestmark = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)


@pytest.fixture
def tasks(admin, campaign, monkeypatch):
    """Each task's id, and the region and latitude of each of its numbers."""
    monkeypatch.setattr(stock, "_ROWS_AT_ONCE", 4)
    requester, found = campaign.requester(), {}
    for sizes in ([3, 1, 2, 5, 1, 1], [1, 1], [2, 4, 1]):
        spots = [(f"r{n % 2}", point_in(f"r{n % 2}")["lat"] + n / 1000, units) for n, units in enumerate(sizes)]
        task = requester.submit(spots=[point_in(region) | {"lat": lat, "units": units} for region, lat, units in spots])
        found[task["id"]] = [(region, lat) for region, lat, units in spots for _ in range(units)]
    admin.run_jobs()
    return found


def stock_of(database, tasks, seed):
    with database.session(write=False) as db:
        return Stock(db, [db.get_one(Task, key) for key in tasks], np.random.default_rng(seed))


def test_what_is_drawn_is_pending_and_from_the_earliest_tasks(database, tasks, monkeypatch):
    for seed in range(200):
        chance = random.Random(seed)
        held = {key: set(chance.sample(range(len(at)), chance.randint(0, len(at)))) for key, at in tasks.items()}
        monkeypatch.setattr(stock, "held_numbers", lambda *_, held=held: held)
        region, most = chance.choice(["r0", "r1", "r2"]), chance.randint(1, 9)
        pending = [
            (index, number, lat)
            for index, (key, places) in enumerate(tasks.items())
            for number, (its_region, lat) in enumerate(places)
            if its_region == region and number not in held[key]
        ]

        drawn = [card[:3] for card in stock_of(database, tasks, seed).draw(region, most).tolist()]

        assert len(set(drawn)) == len(drawn)
        assert set(drawn) <= set(pending)
        assert sorted(task for task, _, _ in drawn) == [task for task, _, _ in pending[:most]]


def test_each_unit_of_the_last_task_is_as_likely_to_be_drawn(database, tasks):
    its_stock = stock_of(database, tasks, seed=0)
    drawn = Counter(number for _ in range(1500) for number in its_stock.draw("r0", 2)["number"].tolist())

    assert drawn == pytest.approx(dict.fromkeys([0, 1, 2, 4, 5, 11], 500), rel=0.15)


def test_padding_is_at_a_place_of_its_task_or_else_anywhere_in_the_region(database, tasks):
    its_stock = stock_of(database, tasks, seed=0)
    at_places, elsewhere = (its_stock.padding(region, np.array([0, 2] * 50)) for region in ("r1", "r2"))

    places = {(index, lat) for index in (0, 2) for region, lat in [*tasks.values()][index] if region == "r1"}
    assert set(at_places[["task", "lat"]].tolist()) == places
    assert np.isnan(elsewhere["lat"]).all()
    assert {*at_places["number"], *elsewhere["number"]} == {PADDING}
