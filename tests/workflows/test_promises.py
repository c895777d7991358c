"""The promises, checked from outside after every step of random histories.

The sixth compares two histories, so it is in `test_blind_to_weights.py`.
"""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from itertools import count

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from hypothesis.stateful import run_state_machine_as_test as run_histories

from tests.outside import is_safe, mean_of, most_releasable, tables_holding
from tests.people import Participant, box, bundle_of, point_in, reading
from tests.web.posting import Visitor

RELEASED = {"id", "region", "lat", "lon", "precision", "taken_at", "values", "site", "region_name", "round", "extra"}
RAW = 0.0012347  # shifts every position that is sent, so that its digits can be looked for
regions = st.sampled_from(["r0", "r1", "r2"])
counts = st.dictionaries(regions, st.integers(1, 4), min_size=2)
thresholds = st.sampled_from([0.02, 0.1, 0.3, 1.0])
scopes = st.sampled_from(["per_requester", "pooled"])
seeds = st.integers(0, 1000)
anyone = st.integers(0, 11)
communities = st.sampled_from(["North", "South"])
forms = st.sampled_from(["workload", "spots", "area", "summaries"])
LEAST_COMMUNITY, SUMMARY_CROWD = 2, 3


@dataclass
class Person:
    api: Participant
    profile: dict
    time: int
    privacy: float
    community: str
    late: list = field(default_factory=list)
    """Readings that were taken before their units were reclaimed, and not yet sent."""
    has_declined_some: bool = False
    units: list = field(default_factory=list)
    best_share: Fraction = Fraction(0)
    erased: bool = False


@dataclass
class Taken:
    person: Person
    unit: dict
    released: bool = False


class Promises(RuleBasedStateMachine):
    def __init__(self, admin, database, seen):
        super().__init__()
        self.admin, self.database, self.seen = admin, database, seen
        self.people, self.tasks, self.taken, self.serials, self.holders = [], {}, {}, count(), {}
        self.run = self.solved_with = self.profiles = None
        self.for_summaries, self.sent = set(), Counter()
        self.is_open = self.is_published = False

    @initialize(scope=scopes, first=st.lists(counts, min_size=3, max_size=3), seed=seeds)
    def begin(self, scope, first, seed):
        """Every history starts in the middle of a round, so that a short one still reaches the gate."""
        self.scope = scope
        pay = {"cost_per_recruit": "1", "pay_per_unit": "0.015"}
        sizes = {"min_community_size": LEAST_COMMUNITY, "summary_crowd": SUMMARY_CROWD}
        self.campaign = self.admin.campaign(privacy_scope=scope, **pay, **sizes)
        self.invites = {name: self.campaign.invite(community=name) for name in ("North", "South")}
        self.requesters = [self.campaign.requester() for _ in range(2)]
        self.pages = Visitor(self.requesters[0], "requester")
        for index, profile in enumerate(first):
            self.register(profile, time=7, privacy=0.1, community="North" if index else "South")
        for index, profile in enumerate(first):
            self.submit(index, profile, repeat=index == 0, form=("spots", "workload", "area")[index])
        self.submit(0, {"r1": 1}, repeat=True, form="summaries")
        self.solve("tapp-plus")
        self.publish(seed)
        if seed % 2 == 0:
            self.no_assignment_breaks_a_limit_and_no_holding_is_reused()
            self.reclaim()
            self.solve("tapp-plus")
            self.publish(seed)
            self.upload_late()

    def present(self):
        return [person for person in self.people if not person.erased]

    def pick(self, index):
        choices = [person for person in self.present() if person.units] or self.present()
        return choices[index % len(choices)]

    def part_of(self, unit):
        return "" if self.scope == "pooled" else self.tasks[unit["task_id"]].id

    def as_rows(self, units):
        return [unit for unit in units if unit["task_id"] not in self.for_summaries]

    def profiles_now(self):
        """What each community is measured against."""
        everyone = mean_of(person.profile for person in self.present())
        members = {name: [each.profile for each in self.present() if each.community == name] for name in self.invites}
        return {name: mean_of(them) if len(them) >= LEAST_COMMUNITY else everyone for name, them in members.items()}

    def requesters_view(self):
        """Without the words that follow the outline, which in so small a crowd is renewed all the time."""
        tasks = [task | {"warnings": [], "reason": ""} for each in self.requesters for task in each.every("/tasks")]
        return tasks, [each.get("/spending") for each in self.requesters], self.pages.page("/requester")

    @rule(visits=counts, time=st.integers(0, 8), privacy=thresholds, community=communities)
    def register(self, visits, time, privacy, community):
        locations = [near(region) for region in Counter(visits).elements()]
        api = self.campaign.join(None, time, privacy, locations=locations, invite=self.invites[community])
        self.people.append(Person(api, visits, time, privacy, community))

    @rule(who=anyone, workload=counts, repeat=st.booleans(), form=forms)
    def submit(self, who, workload, repeat, form):
        spots = [point_in(region) | {"units": units} for region, units in workload.items()]
        task = {
            "workload": {"workload": workload},
            "spots": {"spots": spots},
            "area": {"area": box(-80.1, 40.35, -79.8, 40.4), "units": sum(workload.values())},
            "summaries": {"spots": spots[:1], "delivery": "summaries"},
        }[form]
        requester = self.requesters[who % 2]
        task_id = requester.submit(repeat=repeat, radius_m=10_000, **task)["id"]
        self.tasks[task_id] = requester
        if form == "summaries":
            self.for_summaries.add(task_id)
        self.admin.run_jobs()

    @precondition(lambda self: self.run is None)
    @rule(algorithm=st.sampled_from(["tapp-plus", "tapp", "baseline2"]))
    def solve(self, algorithm):
        self.run, self.is_open = self.campaign.run(algorithm=algorithm), True
        self.solved_with = self.profiles_now()

    @precondition(lambda self: self.run)
    @rule(seed=seeds)
    def publish(self, seed):
        if self.campaign.publish(self.run)["summary"]["recruited"] and not self.is_published:
            self.profiles, self.is_published = self.solved_with, True
        self.run = None
        self.no_assignment_breaks_a_limit_and_no_holding_is_reused()
        self.upload(seed)

    @precondition(lambda self: self.is_published)
    @rule(seed=seeds)
    def upload(self, seed):
        before, chance = self.requesters_view(), random.Random(seed)
        for person in self.present():
            units = {next(self.serials): unit for unit in person.api.units() if chance.random() < 0.5}
            batch = [reading(unit, value=serial) | near(unit["region"]) for serial, unit in units.items()]
            statuses = [result["status"] for result in person.api.upload(*batch, *batch)]
            assert statuses == ["accepted"] * len(batch) + ["duplicate"] * len(batch)
            self.note_taken(person, units)
        assert self.requesters_view() == before

    def note_taken(self, person, units):
        self.taken |= {serial: Taken(person, unit) for serial, unit in units.items()}
        self.sent.update(unit["task_id"] for unit in units.values())

    @precondition(lambda self: self.is_published)
    @rule()
    def reclaim(self):
        before = self.requesters_view()
        for person in self.present():
            serials = {next(self.serials): unit for unit in person.api.units()[::2]}
            person.late += [(serial, unit, reading(unit, value=serial)) for serial, unit in serials.items()]
        self.seen.update(reclaimed=self.campaign.reclaim()["units"])
        assert not any(person.api.units() for person in self.present())
        assert self.requesters_view() == before

    @precondition(lambda self: any(person.late for person in self.present()))
    @rule()
    def upload_late(self):
        before = self.requesters_view()
        for person in self.present():
            results = person.api.upload(*(sent for *_, sent in person.late))
            assert {result["status"] for result in results} <= {"accepted"}
            self.note_taken(person, {serial: unit for serial, unit, _ in person.late})
            self.seen.update(late=len(results))
            person.late = []
        assert self.requesters_view() == before

    @rule(who=anyone)
    def decline_one_stop(self, who):
        before, person = self.requesters_view(), self.pick(who)
        if stops := person.api.assignment()["stops"]:
            left = person.api.post("/me/assignment/decline", {"unit_ids": stops[0]["unit_ids"]})
            assert {stop["region"] for stop in left["stops"]} == {stop["region"] for stop in stops[1:]}
            person.has_declined_some = True
        assert self.requesters_view() == before

    @rule(who=anyone, profile=counts)
    def move(self, who, profile):
        before, person = self.requesters_view(), self.pick(who)
        person.api.call("PUT", "/me/profile", {"profile": profile})
        person.profile = profile
        assert self.requesters_view() == before

    @rule(who=anyone)
    def decline(self, who):
        before = self.requesters_view()
        self.pick(who).api.post("/me/assignment/decline")
        assert self.requesters_view() == before

    @rule(who=anyone, privacy=thresholds, time=st.integers(3, 8))
    def tighten(self, who, privacy, time):
        person = self.pick(who)
        person.privacy, person.time = min(person.privacy, privacy), min(person.time, time)
        person.api.patch("/me", privacy_threshold=person.privacy, time_threshold=person.time)

    @rule(which=anyone)
    def cancel(self, which):
        task_id = list(self.tasks)[which % len(self.tasks)]
        assert self.tasks[task_id].send("POST", f"/tasks/{task_id}/cancel").status_code in (200, 409)

    @precondition(lambda self: len(self.present()) > 2)
    @rule(who=anyone)
    def erase(self, who):
        before, person = self.requesters_view(), self.pick(who)
        person.api.call("DELETE", "/me")
        person.erased = True
        self.taken = {key: each for key, each in self.taken.items() if each.released or each.person is not person}
        assert self.requesters_view() == before

    @precondition(lambda self: self.is_open)
    @rule()
    def close(self):
        payouts = self.campaign.payouts(self.campaign.close())
        self.check_payouts(payouts)
        self.check_release()
        self.check_summaries()
        self.run, self.is_open, self.is_published = None, False, False

    def check_payouts(self, payouts):
        for person in self.people:
            done = sum(unit["status"] == "done" for unit in person.units)
            due = person.best_share + Fraction("0.015") * done
            expected = (Decimal(due.numerator) / due.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP)
            assert Decimal(payouts.pop(person.api.id, {"amount": 0})["amount"]) == expected
            person.units, person.best_share, person.late, person.has_declined_some = [], Fraction(0), [], False
        assert not payouts

    def check_release(self):
        out, waiting = self.released_serials(), defaultdict(dict)
        for serial, taken in self.taken.items():
            if not taken.released and self.as_rows([taken.unit]):
                waiting[id(taken.person), self.part_of(taken.unit)][serial] = taken
        for group in waiting.values():
            taker = next(iter(group.values())).person
            privacy, community = taker.privacy, self.profiles[taker.community]
            passed = [taken for serial, taken in group.items() if serial in out]
            assert is_safe(bundle_of(taken.unit for taken in passed), community, privacy)
            everything = bundle_of(taken.unit for taken in group.values())
            assert len(passed) == most_releasable(everything, community, privacy)
            for taken in passed:
                taken.released = True
            self.seen.update(released=len(passed), withheld=len(group) - len(passed))

    def check_summaries(self):
        for task_id in self.for_summaries:
            summaries = self.tasks[task_id].every(f"/tasks/{task_id}/summaries")
            assert all(each["people"] >= SUMMARY_CROWD for each in summaries)
            assert sum(each["readings"] for each in summaries) <= self.sent[task_id]

    def released_serials(self):
        items = [item for key, requester in self.tasks.items() for item in requester.readings({"id": key})]
        assert all(item.keys() == RELEASED for item in items)
        serials = [item["values"]["value"] for item in items]
        assert len(serials) == len(set(serials))
        return set(serials)

    @invariant()
    def no_assignment_breaks_a_limit_and_no_holding_is_reused(self):
        for person in self.present():
            assignment = person.api.assignment()
            person.units = units = assignment["units"]
            assert units or assignment["reason"]
            for unit in units:
                holding = (person.api.id, assignment["round_id"], unit["task_id"], unit["region"])
                assert self.holders.setdefault(unit["id"], holding) == holding
            if units:
                done = sum(unit["status"] == "done" for unit in units)
                person.best_share = max(person.best_share, Fraction(done, len(units)))
            # What is left once some has been declined is the gate's to judge.
            if any(unit["status"] == "assigned" for unit in units) and not person.has_declined_some:
                assert len(units) <= person.time
                assert bundle_of(units).keys() <= person.profile.keys()
                rows, community = self.as_rows(units), self.profiles[person.community]
                for part in {self.part_of(unit) for unit in rows}:
                    bundle = bundle_of(unit for unit in rows if self.part_of(unit) == part)
                    assert is_safe(bundle, community, person.privacy)
                assert is_safe(bundle_of(rows), community, person.privacy)

    @invariant()
    def requesters_get_what_passed_the_gate_once_and_no_more_than_they_asked_for(self):
        assert self.released_serials() == {serial for serial, taken in self.taken.items() if taken.released}
        listed = self.requesters_view()[0]
        assert {task["id"] for task in listed} == self.tasks.keys()
        listed = [task for task in listed if task["id"] not in self.for_summaries]
        assert all(task["units"]["assigned"] + task["units"]["released"] <= task["units"]["total"] for task in listed)

    @invariant()
    def no_raw_location_is_stored(self):
        assert tables_holding(self.database, str(near("r0")["lat"])) == set()

    @invariant()
    def no_acknowledged_reading_is_lost(self):
        for person in {id(taken.person): taken.person for taken in self.taken.values()}.values():
            if not person.erased:
                kept = {each["values"]["value"] for each in person.api.get("/me/export")["readings"]}
                assert kept == {serial for serial, taken in self.taken.items() if taken.person is person}

    def teardown(self):
        if self.is_open:
            self.close()


def near(region):
    return point_in(region) | {"lat": round(point_in(region)["lat"] + RAW, 7)}


@pytest.fixture(name="settings")
def _short_steps():
    return {"batch_rows": 25}


def test_the_promises_hold_after_every_step(admin, database, request):
    seen = Counter()
    budget = settings(
        max_examples=request.config.getoption("histories"),
        stateful_step_count=15,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_histories(lambda: Promises(admin, database, seen), settings=budget)
    assert all(seen[event] for event in ("released", "withheld", "reclaimed", "late")), (
        f"the histories are too tame: {seen}"
    )
