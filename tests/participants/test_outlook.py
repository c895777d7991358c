import re

import pytest

from app.participants.outlook import explain
from tests.outside import kl


@pytest.fixture
def city(campaign):
    for _ in range(3):
        campaign.join({"r0": 1, "r1": 1, "r2": 1, "r3": 1})
    return campaign


def test_a_threshold_under_the_least_disclosure_is_accepted_with_one_that_would_do(city):
    person = city.join({"r0": 1}, privacy=0.1)
    assert person.record["least_disclosure"] == 0.85  # −ln(7/16) is 0.827
    assert "can't be given work" in person.record["warnings"][0]
    assert "0.85" in person.assignment()["reason"]
    assert person.patch("/me", privacy_threshold=0.85)["warnings"] == []


def test_it_rests_on_whole_units_and_names_the_time_that_would_do(city):
    person = city.join({"r0": 1, "r1": 1, "r2": 1, "r3": 1}, time=1, privacy=0.3)
    assert person.record["least_disclosure"] == 1.4
    assert "time threshold of 3" in person.record["warnings"][0]
    assert person.patch("/me", time_threshold=3)["warnings"] == []
    assert person.patch("/me", time_threshold=0)["reason_code"] == "no_time"


def test_the_preview_says_what_joining_would_and_stores_nothing(admin, city):
    limits = {"profile": {"r0": 1}, "time_threshold": 20, "privacy_threshold": 0.1}
    preview = city.anyone.post(f"/invites/{city.code}/outlook", limits)
    assert admin.every(f"{city.path}/communities") == [{"name": "default", "members": 3}]
    assert city.join({"r0": 1}, privacy=0.1).record.items() >= preview.items()


@pytest.mark.parametrize("threshold", [0, 0.05, 0.4, 2])
def test_the_explanation_states_a_true_and_tight_bound(threshold):
    percent = int(re.search(r"under (\d+)%", explain(threshold))[1])
    usual = {"there": 0.1, "elsewhere": 0.9}
    over, within = (kl({"there": n, "elsewhere": 100 - n}, usual) for n in (percent, percent - 1))
    assert within <= threshold + 1e-9 < over


def test_a_loose_threshold_is_explained_as_no_protection():
    assert "all of your released readings may" in explain(2.31)
