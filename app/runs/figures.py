"""What a run adds up to. The same sums serve its review, the other algorithms and what is finally published."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from app.allocation import Bundle
from app.allocation.advice import Reason
from app.allocation.plan import units_per_region
from app.core.money import to_cents
from app.rounds.models import Round
from app.runs.parts import Part
from app.runs.schemas import RegionCoverage, RunSummary


@dataclass(frozen=True)
class Outcome:
    """A part, and the bundles that are published for it."""

    part: Part
    bundles: Mapping[str, Bundle]

    @cached_property
    def units(self) -> Counter[str]:
        return units_per_region(self.bundles)

    def rewards(self) -> Iterator[Fraction]:
        left = self.units
        for demand in self.part.demands:
            covered = Counter(demand.pending) & left
            left = left - covered
            yield Fraction(demand.reward) * covered.total() / demand.size


def summary_of(
    outcomes: Sequence[Outcome],
    round_: Round,
    already_recruited: Collection[str],
    *,
    dropped: int,
    lower_bound: int | None,
    seconds: float,
) -> RunSummary:
    holders = {key for outcome in outcomes for key in outcome.bundles}
    new_recruits = len(holders.difference(already_recruited))
    wanted, covered, padding = (units.total() for units in _by_region(outcomes))
    cost = Fraction(round_.cost_per_recruit) * new_recruits + Fraction(round_.pay_per_unit) * (covered + padding)
    reward = sum(reward for outcome in outcomes for reward in outcome.rewards())
    return RunSummary(
        recruited=len(holders),
        new_recruits=new_recruits,
        dangerous=0,  # they are counted under `dropped`
        shortfall=wanted - covered,
        padding=padding,
        lower_bound=lower_bound,
        seconds=round(seconds, 3),
        dropped=dropped,
        wanted=wanted,
        cost=to_cents(cost),
        utility=to_cents(reward - cost),
    )


def coverage_of(
    outcomes: Sequence[Outcome], active_people: Mapping[str, int], reasons: Mapping[str, Reason | None]
) -> list[RegionCoverage]:
    """For the regions in `active_people`, in its order."""
    wanted, covered, padding = _by_region(outcomes)
    return [
        RegionCoverage(
            region=region,
            wanted=wanted[region],
            covered=covered[region],
            shortfall=wanted[region] - covered[region],
            padding=padding[region],
            active_people=people,
            reason=reasons.get(region) if covered[region] < wanted[region] else None,
        )
        for region, people in active_people.items()
    ]


def _by_region(outcomes: Sequence[Outcome]) -> tuple[Counter[str], Counter[str], Counter[str]]:
    """Wanted, covered and padding. One part's padding covers nothing for another."""
    wanted, covered, padding = Counter[str](), Counter[str](), Counter[str]()
    for outcome in outcomes:
        workload = outcome.part.workload
        wanted += workload
        covered += workload & outcome.units
        padding += outcome.units - workload
    return wanted, covered, padding
