"""A solve's deadline, and where it reports its progress."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Watch:
    deadline: float = math.inf
    report: Callable[[float], None] = lambda _: None
    """Takes the share done, from 0 to 1."""

    @classmethod
    def start(cls, time_limit: float | None, progress: Callable[[float], None] | None = None) -> Self:
        deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        return cls(deadline, progress) if progress else cls(deadline)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

    def stage(self, start: float, end: float) -> "Watch":
        """The watch for the step that takes progress from `start` to `end`."""
        return Watch(self.deadline, lambda share: self.report(start + share * (end - start)))
