"""Spare gensets, for N−1: the largest sets of a design are bought, but never counted on.

Which sets those are depends on the design. Within a box of designs that have the same spares, the
working counts are the counts less a constant, so the problem stays convex there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybridgrid.common.arrays import Floats


class Spares(NamedTuple):
    number: int
    fewest_working: dict[int, int]  # by the slot of each type that may be spare, largest first

    def of(self, units: Floats) -> Floats:
        """How many of each item are spare."""
        spare, left = np.zeros(units.size), float(self.number)
        for slot in self.fewest_working if left else ():
            spare[slot] = min(units[slot], left)
            left -= spare[slot]
        return spare

    def boxes(self, lower: Floats, upper: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The bounds of each set of designs that has the same spares."""
        if not self.fewest_working:
            yield lower, upper
            return
        (slot, fewest), *smaller = self.fewest_working.items()
        for spare in range(self.number if fewest else 0, self.number + 1):
            low, high = lower.copy(), upper.copy()
            low[slot] = max(lower[slot], spare + fewest)
            if spare < self.number:  # smaller sets are spare only when all of these are
                high[slot] = min(upper[slot], spare)
            if low[slot] <= high[slot]:
                yield from Spares(self.number - spare, dict(smaller)).boxes(low, high)
