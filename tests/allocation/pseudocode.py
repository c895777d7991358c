"""The paper's Algorithms 1 to 3 as printed, slowly. Comments give its line numbers. Ties go to the first in order."""

from collections import Counter

from app.allocation import Participant, Problem
from app.allocation.checker import disclosure, is_safe


class Tapp:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.people = problem, problem.participants
        self.t = {person.id: Counter() for person in self.people}

    def active(self, person: Participant) -> set[str]:
        return person.profile.keys() & self.problem.community_of(person).keys()

    def used(self, person: Participant) -> int:
        return self.t[person.id].total()

    def left(self, person: Participant) -> int:
        return person.time_threshold - self.used(person)

    def safe(self, person: Participant, bundle: Counter) -> bool:
        return is_safe(bundle, self.problem.community_of(person), person.privacy_threshold)

    def change(self, person: Participant, bundle: Counter) -> float:
        community = self.problem.community_of(person)
        return round(disclosure(bundle, community) - disclosure(self.t[person.id], community), 11)

    def assignments(self) -> dict[str, dict[str, int]]:
        return {key: dict(+bundle) for key, bundle in self.t.items() if +bundle}

    def allocation(self, *, time_first: bool = True) -> None:
        work = Counter(self.problem.workload)
        while True:  # 9
            able = {k: [w for w in self.people if k in self.active(w) and self.left(w)] for k in sorted(+work)}  # 18
            can = {k: sum(w.time_threshold for w in able[k]) for k in able if able[k]}  # 10
            if not can:  # 15, 19
                return
            k = min(can, key=lambda k: can[k] - work[k])  # 11, 12
            order = 1 if time_first else -1
            chosen = min(able[k], key=lambda w: (-self.left(w), len(self.active(w)))[::order])  # 16
            self.t[chosen.id][k] += 1  # 17
            work[k] -= 1

    def modification(self) -> None:
        danger = [w for w in self.people if not self.safe(w, self.t[w.id])]  # 2, 3
        safe = [w for w in self.people if self.left(w) and w not in danger]  # 4
        danger.sort(key=lambda w: -self.used(w))  # 5
        safe.sort(key=self.left)  # 6
        for giver in danger:  # 7
            while not self.safe(giver, self.t[giver.id]):  # 26
                bundle = self.t[giver.id]
                case = {k: self.change(giver, bundle - Counter([k])) for k in sorted(+bundle)}  # 8, 27
                movable = [k for k in case if case[k] < 0 and self.receiver(safe, k)]
                if not movable:  # 9, 22
                    break
                k = min(movable, key=case.get)  # 10
                self.t[self.receiver(safe, k).id][k] += 1  # 23
                bundle[k] -= 1  # 24

    def receiver(self, safe: list[Participant], k: str) -> Participant | None:
        able = [w for w in safe if k in self.active(w) and self.left(w)]  # 12, 25
        s1 = [w for w in able if self.change(w, self.t[w.id] + Counter([k])) <= 0]  # 15
        s2 = [w for w in able if self.safe(w, self.t[w.id] + Counter([k]))]  # 16
        return max(s1 or s2, key=self.left, default=None)  # 18 to 21

    def mergence(self) -> None:
        for giver in self.people:  # 2
            for other in self.people:  # 3
                bundle = +self.t[giver.id]
                fits = self.left(other) >= self.used(giver) and bundle.keys() <= self.active(other)  # 4
                if other is not giver and fits and self.safe(other, merged := bundle + self.t[other.id]):  # 5 to 7
                    self.t[other.id], self.t[giver.id] = merged, Counter()  # 8, 9
