"""Choosing how much of the stores to keep back for outages.

The cheapest dispatch empties a battery whenever that pays, so survival may need a floor under its
charge. A floor is a smaller store to the dispatch, and so another problem, with cuts of its own.
A higher one costs more and survives more, so the least that will do is found by bisection.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hybridgrid.common.arrays import Floats
from hybridgrid.components.storage import SizedStore
from hybridgrid.components.system import System
from hybridgrid.sizing.limits import SURVIVAL
from hybridgrid.sizing.master import CutPool
from hybridgrid.sizing.problem import Problem
from hybridgrid.sizing.replay import Replay

LEVELS = 20  # above none, so steps of 5%


class Reserves:
    """A study's problems at each level of reserve. Stores that state their own keep it."""

    def __init__(self, problem: Problem) -> None:
        system = problem.system
        self.target, self._systems = problem.targets.get(SURVIVAL), {0: system}
        self.pools: dict[int, CutPool] = defaultdict(CutPool)
        self._stores = [
            store
            for store in system.stores
            if isinstance(store, SizedStore)
            and store.section.outage_reserve_fraction is None
            and not problem.risk.reliable_year_fraction  # whose other years have no floor
        ]

    def are_open(self, units: Floats) -> bool:
        return any(store.is_built(units) for store in self._stores)

    def level_of(self, problem: Problem) -> int:
        return next(level for level, each in self._systems.items() if each is problem.system)

    def at(self, level: int, problem: Problem) -> Problem:
        if level not in self._systems:
            first, names = self._systems[0], {store.name for store in self._stores}

            def held(table: Any) -> Any:
                change = {"outage_reserve_fraction": level / LEVELS}
                return table.model_copy(update=change) if table.name in names else table

            lists = {k: tuple(map(held, v)) for k, v in first.study if isinstance(v, tuple)}
            study = first.study.model_copy(update=lists)
            self._systems[level] = System(study, first.hours, first.record_parts, first.ages)
        system = self._systems[level]
        return problem if system is problem.system else replace(problem, system=system)


def least_reserve(
    run: Callable[[int], Replay | None], survives: Callable[[Replay], bool], lowest: int = 1
) -> tuple[Replay | None, Replay | None]:
    """The run at the least level that survives, and that at the highest level that does not.

    `run` gives None for a level that is too high: it costs too much, or breaks another target.
    """
    enough, short, low, high = None, None, lowest - 1, LEVELS + 1
    while high - low > 1:
        level = (low + high) // 2
        if (found := run(level)) is None:
            high = level
        elif survives(found):
            enough, high = found, level
        else:
            short, low = found, level
    return enough, short
