from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from app.core.money import to_cents


def best_share(assignment: Any) -> Fraction:
    """The highest share done at any moment, of an `Assignment` or a row of its columns."""
    before_top_ups = Fraction(assignment.best_done, assignment.best_assigned)
    return max(before_top_ups, Fraction(assignment.units_done, assignment.units_assigned))


@lru_cache(4096)  # a city's assignments come in few sizes
def pay(cost_per_recruit: Decimal, pay_per_unit: Decimal, share: Fraction, units_done: int) -> Decimal:
    return to_cents(Fraction(cost_per_recruit) * share + Fraction(pay_per_unit) * units_done)
