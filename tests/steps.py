"""Getting between the steps of a publication or a close."""

from itertools import count

from sqlalchemy import text

from app.core.steps import OfJob

_WRITING = OfJob.writing


def before_each_step(monkeypatch, act):
    """`act` is given the step's number. It runs while the job holds nothing, so it may use the API."""
    numbers = count(1)

    def writing(steps, *how):
        act(next(numbers))
        return _WRITING(steps, *how)

    monkeypatch.setattr("app.core.steps._SIDE_BY_SIDE", 1)
    monkeypatch.setattr(OfJob, "writing", writing)


def once(monkeypatch, when, act):
    """Before the first step at which `when()` holds. Returns a list that then has what `act` returned."""
    results = []
    before_each_step(monkeypatch, lambda _: results.append(act()) if not results and when() else None)
    return results


def rows(database, which):
    with database.session(write=False) as db:
        return db.scalar(text(f"SELECT count(*) FROM {which}"))
