"""An assignment's ETag is made without making the answer, and must still change whenever the answer does."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum

import pytest
from sqlalchemy import select, update
from sqlalchemy.exc import IntegrityError

from app.assignments.models import Assignment, Holding
from app.campaigns.models import Campaign
from app.participants.models import Participant
from app.rounds.models import Round
from app.workflows import assignment
from tests.people import point_in

THREE = ("r0", "r1", "r2")


class Phone:
    def __init__(self, person):
        self.person, self.kept = person, person.send("GET", "/me/assignment")

    def ask(self, **headers):
        return self.person.send("GET", "/me/assignment", headers=headers)

    def has_news(self, **headers):
        """Fails if the phone is told to keep an answer that is out of date."""
        old, self.kept = self.kept, self.ask(**headers)
        if self.kept.content != old.content:
            assert self.ask(**headers, **{"If-None-Match": old.headers["ETag"]}).content == self.kept.content
        return self.kept.content != old.content


@pytest.fixture
def campaign(admin):
    return admin.campaign(idle_days=3, round_days=7, pay_per_unit="0.25")


@pytest.fixture
def person(campaign):
    """In a second round, with a reading withheld from the first, and one more taken in another region."""
    person = campaign.join(dict.fromkeys(THREE, 1), privacy=0.45)
    spots = [point_in(region) | {"site": f"{region}{door}"} for region in THREE for door in "ab"]
    campaign.requester().submit(spots=spots, repeat=True, translations={"fr": {"title": "Bruit"}})
    campaign.publish()
    person.do([unit for unit in person.units() if unit["region"] == "r0"][:1])
    assert campaign.close()["report"]["withheld"] == 1
    campaign.publish()
    person.do([unit for unit in person.units() if unit["region"] == "r1"][:1])
    assert person.assignment()["releasable"] == 1
    return person


def test_an_unchanged_answer_is_not_made(campaign, person, time_passes, monkeypatch):
    phone = Phone(person)
    campaign.join()
    person.patch("/me", payout_reference="Account 1")
    time_passes(hours=2)
    monkeypatch.delattr(assignment, "_answer")
    for _ in range(2):  # the first look is noted
        assert phone.ask(**{"If-None-Match": phone.kept.headers["ETag"]}).status_code == 304


def test_whatever_anyone_does_to_the_answer_reaches_the_phone(admin, campaign, person):
    phone, soon = Phone(person), (datetime.now(UTC) + timedelta(days=1)).isoformat()
    assert phone.has_news(**{"Accept-Language": "fr"})
    assert phone.has_news()
    steps = {
        "upload": lambda: person.do(person.units()[:1]),
        "decline": lambda: person.post("/me/assignment/decline", {"unit_ids": [person.units()[-1]["id"]]}),
        "idle days": lambda: admin.patch(campaign.path, idle_days=2),
        "notice": lambda: admin.post(f"{campaign.round_path()}/close", {"at": soon}),
        "reclaim": campaign.reclaim,
        "threshold": lambda: person.patch("/me", privacy_threshold=0.001),
        "close": campaign.close,
        "pause": lambda: person.patch("/me", paused=True),
    }
    for name, step in steps.items():
        step()
        assert phone.has_news(), name


def test_an_upgrade_changes_every_etag(person, monkeypatch):
    phone = Phone(person)
    monkeypatch.setattr(assignment, "edition", lambda: "next")
    assert phone.ask(**{"If-None-Match": phone.kept.headers["ETag"]}).status_code == 200


def others_than(value, column):
    if isinstance(value, Enum):
        return [each for each in type(value) if each not in (value, "released")]
    by_kind = {
        bool: lambda: [not value],
        int: lambda: [(value or 0) + (100 if column.name == "unit_number" else 1)],
        float: lambda: [(value or 1) / 100],
        Decimal: lambda: [(value or 0) + 1],
        datetime: lambda: [(value or datetime.now(UTC)) + timedelta(hours=1)],
    }
    texts = {"region": ["r2"], "barred_reason": ["Why"], "currency": ["EUR"], "requester_id": ["another"]}
    return by_kind.get(int if column.name == "units_refused" else type(value), lambda: texts.get(column.name, []))()


@pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)
def test_no_column_changes_the_answer_and_not_the_etag(person, database):
    phone, noticed = Phone(person), set()

    def write(column, row, value):
        with database.session() as db:
            its_key = (key == row[key.name] for key in column.table.primary_key)
            db.execute(update(column.table).where(*its_key).values({column: value}))

    for model in (Campaign, Round, Participant, Assignment, Holding):
        with database.session(write=False) as db:
            rows = db.execute(select(model.__table__)).mappings().all()
        # Of the holdings: the earlier round's reading, this round's, and one unit that is left.
        for row in {(row["round_id"], row["status"]): row for row in rows}.values() if model is Holding else rows:
            for column in model.__table__.columns:
                for value in others_than(row[column.name], column):
                    with suppress(IntegrityError):
                        write(column, row, value)
                        if phone.has_news():
                            noticed.add(column.name)
                        write(column, row, row[column.name])
                        phone.has_news()
    assert noticed >= {"held", "status", "lat", "unit_number", "privacy_threshold", "pay_per_unit", "idle_days"}
