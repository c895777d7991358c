import json

from sqlalchemy import bindparam, select, update

from app.campaigns.models import Campaign
from app.core.packed import packed
from app.core.prebuilt import Prebuilt

AWKWARD = "100% of Ann's %(ids)r"


def test_a_prebuilt_query_gives_what_sqlalchemy_would(admin, database):
    ids = [admin.campaign(name=name, cost_per_recruit="0.10").id for name in (AWKWARD, AWKWARD, "Other")]
    query = select(Campaign.id, Campaign.created_at, Campaign.cost_per_recruit, Campaign.regions, Campaign.ended_at)
    query = query.where(Campaign.name.in_([AWKWARD, "None"]), Campaign.id.in_(bindparam("ids", expanding=True)))
    prebuilt = Prebuilt(query)
    with database.session() as db:
        for asked, found in ([], 0), (ids[1:], 1), (ids, 2):
            rows = prebuilt.rows(db, ids=asked)
            assert len(rows) == found
            assert [row._asdict() for row in rows] == [row._asdict() for row in db.execute(query, {"ids": asked})]


def test_packed_rows_keep_every_digit(campaign, database):
    query = select(Campaign.name, Campaign.idle_days, Campaign.round_days)
    with database.session() as db:
        db.execute(update(Campaign).values(name='["a"]', idle_days=0.1 + 0.2))
        assert json.loads(db.scalar(select(packed(query)))) == [['["a"]', 0.1 + 0.2, None]]
        assert json.loads(db.scalar(select(packed(query.filter_by(id="none"))))) == []
