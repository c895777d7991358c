"""People who are interchangeable."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.allocation.arrays import Crowd, Ints


@dataclass(frozen=True)
class Classes:
    """People with the same community, active regions, thresholds and cost."""

    crowd: Crowd
    """One row for each class, in the order of their first members."""
    sizes: Ints
    members: Ints
    """Everyone, class by class, each in their own order."""

    @classmethod
    def of(cls, crowd: Crowd) -> Self:
        fields = (np.packbits(crowd.active, axis=1), crowd.time, crowd.threshold, crowd.paid, crowd.community)
        keys = np.hstack([np.column_stack([field]).view(np.uint8) for field in fields])
        _, first, label = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
        leaders, sizes = np.unique(first[label], return_counts=True)
        return cls(crowd.take(leaders), sizes, np.argsort(first[label], kind="stable"))
