"""Checks as an outsider would write them from the definitions, sharing nothing with the application."""

import math
from collections import Counter
from itertools import product

from sqlalchemy import select

from app.core.columns import Base


def kl(bundle, community):
    size = sum(bundle.values())
    if any(units and not community.get(region) for region, units in bundle.items()):
        return math.inf
    return sum(n / size * math.log(n / size / community[region]) for region, n in bundle.items() if n)


def is_safe(bundle, community, threshold):
    return kl(bundle, community) <= threshold + 1e-9


def mean_of(profiles):
    total = Counter()
    for profile in profiles:
        total.update({region: weight / sum(profile.values()) for region, weight in profile.items()})
    return {region: share / sum(total.values()) for region, share in total.items()}


def most_releasable(bundle, community, threshold):
    """By trying every subset."""
    subsets = (dict(zip(bundle, counts, strict=True)) for counts in product(*(range(n + 1) for n in bundle.values())))
    return max(sum(subset.values()) for subset in subsets if is_safe(subset, community, threshold))


def tables_holding(database, text):
    with database.session(write=False) as db:
        return {name for name, table in Base.metadata.tables.items() if text in repr(db.execute(select(table)).all())}
