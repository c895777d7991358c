"""The linear programme that chooses among known bundles, and puts a price on the work."""

from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from app.allocation.arrays import UNLIMITED, CrowdArrays, Floats, Ints, in_blocks
from app.allocation.plus.pricing import Market

SHORTFALL_COST = 100.0
"""Of one unit, in recruits."""
PAID_COST = 1e-3
FULL_BUNDLE_TOLL = 1e-3
"""What the longest bundle pays for its units, so that padding is not free."""
PRIMAL_SIMPLEX = 4


class Need(NamedTuple):
    """What is left to do, and what is left to do it with."""

    work: Ints
    free: Ints
    """People in each class."""
    max_recruits: int
    max_padding: int


class Columns(NamedTuple):
    """Safe bundles, and the class that each is for."""

    owners: Ints
    bundles: Ints

    def take(self, which: Ints) -> "Columns":
        return Columns(self.owners[which], self.bundles[which])


@dataclass(frozen=True)
class Optimum:
    cost: float
    copies: Floats
    """Of each column."""
    regret: Floats
    """Each column's reduced cost."""
    market: Market
    to_beat: Floats
    """What a new bundle must earn to be of use, for each class."""
    effort: int
    """Pivots times rows."""


class Master:
    """Rows: the regions, the two caps, then a class as soon as it has a column. Shortfall makes it always feasible."""

    def __init__(self, crowd: CrowdArrays, need: Need) -> None:
        self.crowd, self.need = crowd, need
        regions = len(need.work)
        self.columns = Columns(np.empty(0, np.int64), np.empty((0, regions), np.int64))
        self._toll = FULL_BUNDLE_TOLL / max(int(crowd.time.max(initial=0)), 1)
        self._fee = np.where(crowd.paid, PAID_COST, 1.0)
        self._row_of = np.full(len(need.free), -1)
        self._capped = np.array([need.max_recruits, need.max_padding]) < UNLIMITED // 2

        self._lp = highspy.Highs()
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("threads", 1)  # HiGHS's pool of threads does not survive a fork
        self._lp.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)  # new columns leave a basis primal feasible
        # Padding is all units less those that cover work, so its cap is on units + shortfall.
        caps = np.where(self._capped, [need.max_recruits, need.max_padding + need.work.sum()], np.inf)
        self._add_rows(need.work.astype(float), np.full(regions, np.inf))
        self._add_rows(np.full(2, -np.inf), caps)
        for rows in in_blocks(regions, regions):
            shortfall = np.eye(len(range(regions)[rows]), regions + 2, rows.start)
            shortfall[:, -1] = self._capped[1]
            self._add_columns(np.full(len(shortfall), SHORTFALL_COST), shortfall, np.empty(0, np.int64))

    def add(self, columns: Columns) -> None:
        owners, bundles = columns
        new = np.unique(owners[self._row_of[owners] < 0])
        self._row_of[new] = self._lp.getNumRow() + np.arange(len(new))
        self._add_rows(np.full(len(new), -np.inf), self.need.free[new].astype(float))

        sizes = bundles.sum(axis=1)
        caps = np.column_stack([~self.crowd.paid[owners], sizes]) * self._capped
        entries = np.column_stack([np.minimum(bundles, self.need.work), caps, np.ones(len(owners))])
        self._add_columns(self._fee[owners] + self._toll * sizes, entries, self._row_of[owners])
        self.columns = Columns(np.append(self.columns.owners, owners), np.vstack([self.columns.bundles, bundles]))

    def drop(self, which: Ints) -> None:
        self._lp.deleteCols(len(which), (which + len(self.need.work)).astype(np.int32))
        self.columns = self.columns.take(np.delete(np.arange(len(self.columns.owners)), which))

    def solve(self, seconds: float) -> Optimum | None:
        """None if the time runs out or the numbers defeat the solver."""
        self._lp.setOptionValue("time_limit", self._lp.getRunTime() + seconds)
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution, regions = self._lp.getSolution(), len(self.need.work)
        duals = np.array(solution.row_dual)
        place, unit = -duals[regions : regions + 2]
        scarcity = np.where(self._row_of >= 0, -duals[self._row_of], 0.0)
        return Optimum(
            cost=self._lp.getObjectiveValue(),
            copies=np.array(solution.col_value)[regions:],
            regret=np.array(solution.col_dual)[regions:],
            market=Market(np.maximum(duals[:regions], 0.0), self.need.work, self._toll + unit, self.need.max_padding),
            to_beat=self._fee + place * ~self.crowd.paid + scarcity,
            effort=self._lp.getInfo().simplex_iteration_count * len(duals),
        )

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        self._lp.addRows(len(lower), lower, upper, 0, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))

    def _add_columns(self, costs: Floats, entries: Floats, class_rows: Ints) -> None:
        """`entries` has a place for each region and cap, and may have one more for the column's row in `class_rows`."""
        column, row = np.nonzero(entries)
        values, count = entries[column, row], len(costs)
        row[row == len(self.need.work) + 2] = class_rows
        starts = np.searchsorted(column, np.arange(count)).astype(np.int32)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(count, costs, lower, upper, len(values), starts, row.astype(np.int32), values)
