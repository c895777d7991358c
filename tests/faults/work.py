"""A job of each kind, which can be stopped half-way and then checked for having happened exactly once."""

from collections import Counter
from contextlib import contextmanager

from tests.people import REGIONS


class Work:
    """People who each take one unit in every region, and a task for all of them."""

    def __init__(self, admin, sql, people=4):
        self.admin, self.sql, self.units = admin, sql, 9 * people
        self.campaign = admin.campaign(algorithm="tapp", cost_per_recruit="2", pay_per_unit="0.5")
        self.people = [self.campaign.join(time=9, privacy=10) for _ in range(people)]
        self.requester = self.campaign.requester()

    def submit(self):
        self.task = self.requester.submit(dict.fromkeys(REGIONS, len(self.people)))
        return self

    def publish(self):
        self.run = self.campaign.publish()
        self.round_path = f"/rounds/{self.run['round_id']}"
        return self

    def audited(self, action):
        return Counter(entry["action"] for entry in self.admin.every(f"{self.campaign.path}/audit"))[action]

    def check_each_unit_has_one_holder(self):
        assert [len(person.assignment()["units"]) for person in self.people] == [9] * len(self.people)
        held = self.sql("SELECT unit_number FROM holdings WHERE task_id = %s ORDER BY 1", self.task["id"])
        assert held == [(number,) for number in range(self.units)]
        assert self.requester.task(self.task)["units"]["assigned"] == self.units

    def check_closed_with(self, done):
        """`done` is how many readings of each person were acknowledged."""
        closed = self.admin.wait_while(self.round_path, "closing")
        assert closed["status"] == "closed"
        assert closed["report"]["uploaded"] == len(self.requester.readings(self.task)) == sum(done)
        assert self.requester.task(self.task)["units"]["released"] == sum(done)
        payouts = self.campaign.payouts(closed)
        assert [payouts[person.id]["amount"] for person in self.people] == [f"{2 * n / 9 + n / 2:.2f}" for n in done]
        assert self.audited("round.closed") == 1


class Split(Work):
    writes = "unit_tasks"

    def start(self):
        self.submit()

    def check(self):
        assert self.requester.task(self.task)["status"] == "open"
        assert self.sql.count("unit_tasks, generate_series(1, units) WHERE task_id = %s", self.task["id"]) == self.units


class Solve(Work):
    writes = "run_bundles"

    def __init__(self, admin, sql):
        super().__init__(admin, sql)
        self.submit()

    def start(self):
        self.run = self.admin.post(f"{self.campaign.path}/runs")

    def check(self):
        assert self.admin.get(f"/runs/{self.run['id']}")["status"] == "review"
        assert len(self.admin.every(f"/runs/{self.run['id']}/bundles")) == 4
        self.campaign.publish(self.run)
        self.check_each_unit_has_one_holder()


class Close(Work):
    writes = "payouts"  # after the readings are released

    def __init__(self, admin, sql):
        super().__init__(admin, sql)
        self.submit().publish()
        for person in self.people:
            person.do()

    def start(self):
        self.admin.post(f"{self.round_path}/close")

    def check(self):
        self.check_closed_with([9] * 4)


def prepared(admin, sql, kinds=(Split, Solve, Close)):
    works = [kind(admin, sql) for kind in kinds]
    sql.wait_for_jobs()
    return works


@contextmanager
def half_done(sql, works):
    """Within this block, each job is certain to be in the middle of its writing."""
    with sql.holding(*(work.writes for work in works)):
        for work in works:
            work.start()
        for work in works:
            sql.wait_for_writer(work.writes)
        yield


def check_all_end_once(sql, works):
    sql.wait_for_jobs()
    for work in works:
        work.check()
