"""A problem's participants and their arrays, which problems that are derived from one another share.

A run has a problem for each requester, and each lists the whole crowd.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, count
from typing import TYPE_CHECKING, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from app.allocation.problem import Participant


class Visits(NamedTuple):
    """An entry for each region in which a person is active, person by person."""

    regions: list[str]
    person: NDArray[np.int32]
    region: NDArray[np.int32]
    """An index into `regions`."""

    def columns(self, column: Mapping[str, int]) -> NDArray[np.int32]:
        """Each entry's region in another numbering, or −1."""
        return np.array([column.get(region, -1) for region in self.regions], np.int32)[self.region]


class _Roster:
    """Everyone, as they were at first."""

    def __init__(self, members: Sequence["Participant"]) -> None:
        self.members = members

    @cached_property
    def ids(self) -> list[str]:
        return [person.id for person in self.members]

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self.ids, count()))

    @cached_property
    def time(self) -> NDArray[np.int64]:
        return np.array([person.time_threshold for person in self.members], np.int64)

    @cached_property
    def privacy(self) -> NDArray[np.float64]:
        return np.array([person.privacy_threshold for person in self.members], np.float64)

    @cached_property
    def recruited(self) -> NDArray[np.bool_]:
        return np.array([person.recruited for person in self.members], np.bool_)

    @cached_property
    def communities(self) -> tuple[list[str], NDArray[np.int64]]:
        numbers: dict[str, int] = defaultdict(count().__next__)
        of_each = np.array([numbers[person.community] for person in self.members], np.int64)
        return list(numbers), of_each

    @cached_property
    def visits(self) -> Visits:
        profiles, numbers = [person.profile for person in self.members], defaultdict[str, int](count().__next__)
        region = np.fromiter(map(numbers.__getitem__, chain.from_iterable(profiles)), np.int32)
        person = np.repeat(np.arange(len(profiles), dtype=np.int32), list(map(len, profiles)))
        is_active = self._weights() > 0
        return Visits(list(numbers), person[is_active], region[is_active])

    @cached_property
    def shares(self) -> NDArray[np.float64]:
        weights, person = self._weights(), self.visits.person
        weights, largest = weights[weights > 0], np.zeros(len(self.members))
        np.maximum.at(largest, person, weights)
        weights /= largest[person]  # so that their sum is finite
        return weights / np.bincount(person, weights)[person]

    def _weights(self) -> NDArray[np.float64]:
        return np.fromiter(chain.from_iterable(person.profile.values() for person in self.members), np.float64)


class People(Sequence["Participant"]):
    def __init__(self, roster: _Roster, present: NDArray[np.bool_], given: NDArray[np.int32]) -> None:
        self._roster, self._present, self._given = roster, present, given
        self._count = int(present.sum())

    @classmethod
    def of(cls, participants: Sequence["Participant"]) -> "People":
        if isinstance(participants, People):
            return participants
        return cls(_Roster(participants), np.ones(len(participants), np.bool_), np.zeros(len(participants), np.int32))

    def after(self, units: Mapping[str, int]) -> "People":
        """Once these have been recruited, and given so many units each."""
        given = self._given.copy()
        given[[self._roster.row_of[key] for key in units]] += np.fromiter(units.values(), np.int32)
        return People(self._roster, self._present, given)

    def without(self, ids: Collection[str]) -> "People":
        present, row_of = self._present.copy(), self._roster.row_of
        present[[row_of[key] for key in ids if key in row_of]] = False
        return People(self._roster, present, self._given)

    def at(self, places: NDArray[np.integer]) -> Iterator["Participant"]:
        rows = self._rows()[places]
        return map(self._member, rows.tolist(), self._given[rows].tolist())

    def places_of(self, ids: Collection[str]) -> NDArray[np.int64]:
        return (np.cumsum(self._present) - 1)[[self._roster.row_of[key] for key in ids]]

    @property
    def by_id(self) -> Mapping[str, "Participant"]:
        return _ById(self)

    @property
    def ids(self) -> list[str]:
        ids = self._roster.ids
        return list(ids) if self._is_everyone else [ids[row] for row in self._rows().tolist()]

    @property
    def time(self) -> NDArray[np.int64]:
        return (self._roster.time - self._given)[self._present]

    @property
    def privacy(self) -> NDArray[np.float64]:
        return self._roster.privacy[self._present]

    @property
    def recruited(self) -> NDArray[np.bool_]:
        return (self._roster.recruited | (self._given > 0))[self._present]

    @property
    def communities(self) -> tuple[list[str], NDArray[np.int64]]:
        """Their names, some of which may have no member here, and each person's index into those."""
        names, of_each = self._roster.communities
        return names, of_each[self._present]

    @property
    def visits(self) -> Visits:
        regions, person, region = visits = self._roster.visits
        if self._is_everyone:
            return visits
        kept, places = self._present[person], np.cumsum(self._present, dtype=np.int32) - 1
        return Visits(regions, places[person[kept]], region[kept])

    @property
    def shares(self) -> NDArray[np.float64]:
        """Each of the `visits`, as a share of that person's. No solver may read these."""
        shares = self._roster.shares
        return shares if self._is_everyone else shares[self._present[self._roster.visits.person]]

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator["Participant"]:
        return self.at(np.arange(len(self)))

    @overload
    def __getitem__(self, index: int) -> "Participant": ...
    @overload
    def __getitem__(self, index: slice) -> list["Participant"]: ...
    def __getitem__(self, index: int | slice) -> "Participant | list[Participant]":
        """It costs as much to get one as to get many, with `at`."""
        found = list(self.at(np.atleast_1d(np.arange(len(self))[index])))
        return found if isinstance(index, slice) else found[0]

    @property
    def _is_everyone(self) -> bool:
        return self._count == len(self._present)

    def _rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._present)

    def _member(self, row: int, given: int) -> "Participant":
        return self._roster.members[row].after(given) if given else self._roster.members[row]


class _ById(Mapping[str, "Participant"]):
    def __init__(self, people: People) -> None:
        self._people, self._row_of = people, people._roster.row_of
        self._present, self._given = people._present.data, people._given.data

    def __getitem__(self, key: str) -> "Participant":
        if not self._present[row := self._row_of[key]]:
            raise KeyError(key)
        return self._people._member(row, self._given[row])

    def __contains__(self, key: object) -> bool:
        return key in self._row_of and bool(self._present[self._row_of[key]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._people.ids)

    def __len__(self) -> int:
        return len(self._people)

    def __reduce__(self) -> tuple[type["_ById"], tuple[People]]:
        return _ById, (self._people,)
