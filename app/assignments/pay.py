"""What an assignment earns."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, Self

from app.core import money


class Rates(NamedTuple):
    cost_per_recruit: Decimal
    pay_per_unit: Decimal
    currency: str

    @classmethod
    def of(cls, terms: Any) -> Self:
        """Of a round, a campaign or a row with their columns."""
        return cls(terms.cost_per_recruit, terms.pay_per_unit, terms.currency)


def best_share(assignment: Any) -> Fraction:
    """The highest share done at any moment, of an `Assignment` or a row of its columns."""
    before_top_ups = Fraction(assignment.best_done, assignment.best_assigned)
    return max(before_top_ups, Fraction(assignment.units_done, assignment.units_assigned))


def earned(rates: Rates, assignment: Any, *, after_doing: int = 0) -> Decimal:
    """So far, or once that many more of its units are done."""
    done = assignment.units_done + after_doing
    return _pay(rates, max(best_share(assignment), Fraction(done, assignment.units_assigned)), done)


@lru_cache(4096)
def most_added(rates: Rates, units: int, *, already_recruited: bool) -> Decimal:
    """The most that these new units can add to one person's pay, which is rounded only as a whole."""
    if already_recruited:
        return money.rounded_up(Fraction(rates.pay_per_unit) * units, rates.currency)
    return _pay(rates, Fraction(1), units)


@lru_cache(4096)  # a city's assignments come in few sizes
def _pay(rates: Rates, share: Fraction, units: int) -> Decimal:
    exact = Fraction(rates.cost_per_recruit) * share + Fraction(rates.pay_per_unit) * units
    return money.rounded(exact, rates.currency)
