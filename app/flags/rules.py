"""What makes work suspect. Pure functions, whose findings only ever ask a human to look."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from enum import StrEnum, auto
from itertools import chain, compress, groupby
from operator import attrgetter
from statistics import median
from sys import intern
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from app.core.words import exact
from app.geo import distance_m

TOP_SPEED_KMH = 150
TIMING_SLACK_S = 10
RUSH_SPOTS, RUSH_SECONDS = 10, 20

CLOCK_DRIFT = timedelta(minutes=15)
SLOWEST_CLOCK = timedelta(hours=1) + CLOCK_DRIFT  # a missed change to summer time

REPEATED_SHARE = 0.8
REPEATED_BY_CHANCE = 1e-4
COMMON_SHARE = 0.25

FAR_SPREADS = 3
FAR_READINGS, FAR_SHARE = 3, 1 / 3

LIKENESS_BITS, MOST_BITS_APART = 64, 3

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


class Reason(StrEnum):
    IMPOSSIBLE_SPEED = auto()
    BEFORE_HANDED_OUT = auto()
    SAME_PHOTO = auto()
    REPEATED_VALUES = auto()
    OUTLYING_VALUES = auto()
    SHARED_PAYOUT_REFERENCE = auto()
    ERASED_AND_RETURNED = auto()
    BY_HAND = auto()


class Taken(NamedTuple):
    """A reading."""

    unit_id: str
    person: str
    task_id: str
    region: str
    spot: tuple[float, float] | None
    radius_m: float
    handed_out_at: datetime
    taken_at: datetime
    arrived_by: datetime
    """By the server's clock. It may have arrived much earlier."""
    numbers: Mapping[str, float]


class Measured(NamedTuple):
    """One number of a reading."""

    unit_id: str
    person: str
    region: str
    spot: tuple[float, float] | None
    value: float


class Picture(NamedTuple):
    unit_id: str
    person: str
    place: Hashable
    digest: bytes
    likeness: int | None


class Account(NamedTuple):
    person: str
    payout_reference: str
    erased: bool


class Finding(NamedTuple):
    person: str
    reason: Reason
    detail: str
    """The person may read it, so it names no place and nobody else."""
    unit_ids: Sequence[str] = ()
    notes: Mapping[str, str] = {}
    """By unit, for staff alone: what other people found there."""
    twins: Mapping[str, str] = {}
    """By unit: another whose reading has the same photo."""


class _Numbers:
    """Of one task's readings, packed. A city's would not fit in memory as they come."""

    def __init__(self) -> None:
        self._readings: list[tuple[str, str, str, tuple[float, float] | None]] = []
        self._fields: dict[str, tuple[array[int], array[float]]] = defaultdict(lambda: (array("i"), array("d")))

    def add(self, reading: Taken) -> None:
        for field, value in reading.numbers.items():
            rows, values = self._fields[field]
            rows.append(len(self._readings))
            values.append(value)
        self._readings.append((reading.unit_id, intern(reading.person), intern(reading.region), reading.spot))

    def findings(self) -> Iterator[Finding]:
        for field, (rows, values) in sorted(self._fields.items()):
            filled = [Measured(*self._readings[row], value) for row, value in zip(rows, values, strict=True)]
            yield from repeated_values(filled, field)
            yield from outlying_values(filled, field)
            del filled


def findings(readings: Iterable[Taken], pictures: Sequence[Picture], accounts: Iterable[Account]) -> Iterator[Finding]:
    return findings_in_batches([readings], pictures, accounts)


def findings_in_batches(
    batches: Iterable[Iterable[Taken]], pictures: Sequence[Picture], accounts: Iterable[Account]
) -> Iterator[Finding]:
    """All of one person's readings must be in the same batch."""
    by_task: dict[str, _Numbers] = defaultdict(_Numbers)
    for batch in batches:
        for theirs in _grouped(batch, attrgetter("person")).values():
            yield from impossible_speed(theirs)
            yield from before_handed_out(theirs)
            for reading in filter(attrgetter("numbers"), theirs):
                by_task[reading.task_id].add(reading)
    for task_id in sorted(by_task):
        yield from by_task.pop(task_id).findings()
    yield from same_photo(pictures)
    yield from linked_accounts(accounts)


def impossible_speed(theirs: Iterable[Taken]) -> Iterator[Finding]:
    """Only the gaps between one person's own times count, so a wrong clock or a late upload changes nothing."""
    path = sorted((each for each in theirs if each.spot), key=attrgetter("taken_at", "unit_id"))
    # Readings further apart are compared too, or a long way could be covered in steps that are each within the slack.
    steps = [2**power for power in range(len(path).bit_length())]
    legs = [(a, b) for step in steps for a, b in zip(path, path[step:], strict=False) if _is_too_fast(a, b)]
    if legs:
        a, b = max(legs, key=lambda leg: _metres(*leg) / (_seconds(*leg) + TIMING_SLACK_S))
        detail = f"Two spots {_metres(a, b) / 1000:.1f} km apart were measured {_span(b.taken_at - a.taken_at)} apart."
        yield _finding(Reason.IMPOSSIBLE_SPEED, detail, chain(*legs))
        return
    arrivals = [next(there) for _, there in groupby(path, attrgetter("spot"))]
    windows = (arrivals[first : first + RUSH_SPOTS] for first in range(len(arrivals) - RUSH_SPOTS + 1))
    if rushes := [window for window in windows if _seconds(window[0], window[-1]) < RUSH_SECONDS]:
        detail = f"{RUSH_SPOTS} or more spots were measured within {RUSH_SECONDS} seconds."
        yield _finding(Reason.IMPOSSIBLE_SPEED, detail, chain(*rushes))


def before_handed_out(theirs: Sequence[Taken]) -> Iterator[Finding]:
    """A slow clock shifts all of a person's times alike, and can't be so slow that one was taken after it arrived."""
    if not (early := [each for each in theirs if each.handed_out_at - each.taken_at > CLOCK_DRIFT]):
        return
    slow_by = max(each.handed_out_at - each.taken_at for each in early)
    clock_explains = slow_by <= min(each.arrived_by - each.taken_at for each in theirs) + CLOCK_DRIFT
    if clock_explains and slow_by <= SLOWEST_CLOCK:
        return
    verdict = "A phone whose clock is that slow would do this." if clock_explains else "No slow clock explains it."
    detail = f"A reading is timed {_span(slow_by)} before its work was handed out. {verdict}"
    yield _finding(Reason.BEFORE_HANDED_OUT, detail, early)


def repeated_values(readings: Sequence[Measured], field: str) -> Iterator[Finding]:
    """Of one task. Nearly all of someone's numbers are the same one, two or three, which others seldom report."""
    by_person = _grouped(readings, attrgetter("person"))
    # One spot can rightly give the same number again and again, so it counts once.
    counts = {
        person: Counter(value for _, value in {(each.spot or each.unit_id, each.value) for each in theirs})
        for person, theirs in by_person.items()
    }
    everyone = Counter(chain.from_iterable(own.elements() for own in counts.values()))
    total = everyone.total()
    for person, own in counts.items():
        favourites = sorted((value for value in own if own[value] >= 3), key=lambda value: (-own[value], value))[:3]
        repeats = sum(own[value] for value in favourites)
        if repeats < REPEATED_SHARE * own.total():
            continue
        # With few others to go by, a number is taken to be fairly rare, but zero to be common.
        theirs_too = sum(everyone[value] - own[value] + (1 if value else 4) for value in favourites)
        share = theirs_too / (total - own.total() + 5)
        if share <= COMMON_SHARE and _log_chance(repeats, own.total(), share) < math.log(REPEATED_BY_CHANCE):
            same = [each for each in by_person[person] if each.value in favourites]
            values = " or ".join(map(exact, sorted(favourites)))
            detail = f"“{field}” is {values} in {len(same)} of {len(by_person[person])} readings."
            yield _finding(Reason.REPEATED_VALUES, detail, same)


def outlying_values(readings: Sequence[Measured], field: str) -> Iterator[Finding]:
    """Of one task. Each number is compared at its spot, or in its region where too few others measured the spot."""
    usual, is_far = _compared(readings, attrgetter("region"))
    usual_at_spot, is_far_at_spot = _compared(readings, attrgetter("spot"))
    at_spot = ~np.isnan(usual_at_spot)
    usual[at_spot], is_far[at_spot] = usual_at_spot[at_spot], is_far_at_spot[at_spot]
    compared = Counter(each.person for each in compress(readings, ~np.isnan(usual)))
    for person, rows in _grouped(np.flatnonzero(is_far).tolist(), lambda row: readings[row].person).items():
        far = [readings[row] for row in rows]
        if len(far) >= max(FAR_READINGS, FAR_SHARE * compared[person]):
            detail = f"“{field}” is far from what others found there in {len(far)} of {compared[person]} readings."
            notes = {readings[row].unit_id: f"Others found about {usual[row]:.4g}" for row in rows}
            yield _finding(Reason.OUTLYING_VALUES, detail, far)._replace(notes=notes)


def same_photo(pictures: Sequence[Picture]) -> Iterator[Finding]:
    twin_of = _twins(pictures)
    for person, theirs in _grouped(twin_of, attrgetter("person")).items():
        twins = {each.unit_id: twin_of[each].unit_id for each in theirs}
        which = "One reading has" if len(twins) == 1 else f"{len(twins)} readings have"
        detail = f"{which} a photo that is also in another reading."
        yield Finding(person, Reason.SAME_PHOTO, detail, sorted(twins), twins=twins)


def linked_accounts(accounts: Iterable[Account]) -> Iterator[Finding]:
    for spelling, group in _grouped(accounts, lambda account: plain_reference(account.payout_reference)).items():
        if not spelling or len(group) == 1:
            continue
        erased = sum(account.erased for account in group)
        for account in group:
            if not account.erased and len(group) - erased > 1:
                detail = f"{len(group) - erased} accounts have this payout reference."
                yield Finding(account.person, Reason.SHARED_PAYOUT_REFERENCE, detail)
            if erased:
                detail = f"{len(group)} accounts have had this payout reference, of which {erased} left the campaign."
                yield Finding(account.person, Reason.ERASED_AND_RETURNED, detail)


def plain_reference(reference: str) -> str:
    """Without the case, spaces and punctuation that a bank would ignore."""
    return "".join(filter(str.isalnum, reference.casefold()))


def _is_too_fast(a: Taken, b: Taken) -> bool:
    reach = TOP_SPEED_KMH / 3.6 * (_seconds(a, b) + TIMING_SLACK_S) + a.radius_m + b.radius_m
    return _metres(a, b) > reach


def _metres(a: Taken, b: Taken) -> float:
    return distance_m(*a.spot, *b.spot) if a.spot and b.spot else 0


def _seconds(a: Taken, b: Taken) -> float:
    return (b.taken_at - a.taken_at).total_seconds()


def _span(time: timedelta) -> str:
    seconds = round(time.total_seconds())
    return f"{seconds} s" if seconds < 120 else f"{seconds // 60} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _log_chance(hits: int, tries: int, share: float) -> float:
    """An upper bound on that of so many hits or more."""
    return math.log(math.comb(tries, hits)) + hits * math.log(share)


def _compared(
    readings: Sequence[Measured], place_of: Callable[[Measured], Hashable]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For each, what is usual there and whether it is far from that. Each person has one vote.

    What is usual is NaN unless two other people measured the place.
    """
    centres, spreads = np.full((2, len(readings)), math.nan)
    crowded = {place for place, count in Counter(map(place_of, readings)).items() if place is not None and count >= 3}
    rows = (row for row, each in enumerate(readings) if place_of(each) in crowded)
    for there in _grouped(rows, lambda row: place_of(readings[row])).values():
        if len(by_person := _grouped(there, lambda row: readings[row].person)) < 3:
            continue
        votes = {person: median(readings[row].value for row in theirs) for person, theirs in by_person.items()}
        if len(votes) > 30:  # one's own vote hardly counts
            centres[there], spreads[there] = _centre_and_spread(list(votes.values()))
            continue
        for person, theirs in by_person.items():
            centres[theirs], spreads[theirs] = _centre_and_spread([votes[key] for key in votes if key != person])
    if np.isnan(centres).all():
        return centres, np.zeros(len(readings), np.bool_)
    values = np.array([each.value for each in readings])
    with np.errstate(all="ignore"):  # numbers may be so large that their differences are infinite
        gaps = np.abs(values - centres)
        # Where most people agree exactly, being off by one, or by a hundredth, is still not far.
        finest = 1 if (values % 1 == 0).all() else median(np.abs(values).tolist()) / 100
        least_spread = max(_as_deviation(gaps[~np.isnan(centres)].tolist()), finest)
        return centres, gaps > FAR_SPREADS * np.maximum(spreads, least_spread)


def _centre_and_spread(values: Sequence[float]) -> tuple[float, float]:
    centre = median(values)
    return centre, _as_deviation(abs(value - centre) for value in values)


def _as_deviation(gaps: Iterable[float]) -> float:
    """The standard deviation that they would have if they were normal, which a few wild ones don't move."""
    return 1.4826 * median(gaps)


def _twins(pictures: Sequence[Picture]) -> dict[Picture, Picture]:
    """Honest pictures of one place look alike, so there only the very same file counts."""
    twins: dict[Picture, Picture] = {}

    def pair_up(group: Sequence[Picture], match: Callable[[Picture, Picture], bool]) -> None:
        for one in group:
            others = (other for other in group if other.unit_id != one.unit_id and match(one, other))
            if one not in twins and (twin := next(others, None)):
                twins[one] = twin

    for group in _grouped(pictures, attrgetter("digest")).values():
        pair_up(group, lambda one, other: True)
    # Two that differ in three bits or fewer agree in one of four parts, so only those need comparing.
    width, alike = LIKENESS_BITS // (MOST_BITS_APART + 1), defaultdict(list)
    for picture in pictures:
        if picture.likeness and 16 <= picture.likeness.bit_count() <= 48:  # plain walls and skies all look alike
            for shift in range(0, LIKENESS_BITS, width):
                alike[shift, (picture.likeness >> shift) % 2**width].append(picture)
    for group in alike.values():
        pair_up(group, _looks_reused)
    return twins


def _looks_reused(one: Picture, other: Picture) -> bool:
    bits_apart = ((one.likeness or 0) ^ (other.likeness or 0)).bit_count()
    return bits_apart <= MOST_BITS_APART and one.place != other.place


def _finding(reason: Reason, detail: str, readings: Iterable[Taken | Measured]) -> Finding:
    cited = {each.unit_id: each.person for each in readings}
    return Finding(next(iter(cited.values())), reason, detail, sorted(cited))


def _grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
