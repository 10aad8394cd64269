"""How much more than its convex cost a design is likely to cost when it is really run.

Whole gensets and wear add an excess that changes slowly with the other counts, but can jump with
the gensets'. So it is read from the nearest design simulated so far that has the same gensets.
These are guesses that spare simulations. No bound or reported cost rests on them.
"""

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.components.system import System

_FALL_PER_CHANGE = 3.0  # a count that differs by 1% may lower the excess by 3%
_SHARE_OF_LEAST = 0.85  # of any design with the same gensets
# With other gensets, nothing is assumed until a few sets have been seen.
_SHARE_OF_OTHERS, _FEWEST_SETS = 0.5, 3


class Excess:
    def __init__(self, system: System) -> None:
        switched = (each for each in system.components if each.is_switched)
        self._banks = [system.slots[item.name] for each in switched for item in each.items]
        self._seen: dict[tuple[float, ...], list[tuple[Floats, float]]] = {}  # by their counts

    def add(self, units: Floats, excess: float) -> None:
        self._seen.setdefault(tuple(units[self._banks]), []).append((units, max(excess, 0.0)))

    def likely(self, units: Floats) -> float:
        alike = self._seen.get(tuple(units[self._banks]))
        every = [each for seen in self._seen.values() for each in seen]
        return min(_changes(units, alike or every), default=(0.0, 0.0))[1]

    def at_least(self, units: Floats) -> float:
        if alike := self._seen.get(tuple(units[self._banks])):
            change, nearest = min(_changes(units, alike))
            least = min(excess for _, excess in alike)
            return max(nearest * (1 - _FALL_PER_CHANGE * change), _SHARE_OF_LEAST * least)
        if len(self._seen) < _FEWEST_SETS:
            return 0.0
        return _SHARE_OF_OTHERS * min(excess for seen in self._seen.values() for _, excess in seen)


def _changes(units: Floats, seen: list[tuple[Floats, float]]) -> list[tuple[float, float]]:
    """Each design's relative distance from these counts, with its excess."""
    return [
        (float((np.abs(units - other) / np.maximum(np.maximum(units, other), 1)).sum()), excess)
        for other, excess in seen
    ]
