"""Searching whole-unit designs by simulation, where the problem is not convex.

A pattern search (Hooke and Jeeves, 1961) takes any move that improves, and halves its steps when
none does. Further designs are then tried in order of their convex lower bound.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import Clock, Progress
from hybridgrid.sizing.problem import Box, Problem
from hybridgrid.sizing.tree import Tree

Rank = tuple[float, float]
"""How far a design misses the targets, then its objective."""


class Neighbourhood:
    """Remembers every design simulated.

    Parameters
    ----------
    simulate
        Ranks a design. It may give up on one that is sure to cost more than its second argument.
    """

    def __init__(
        self,
        problem: Problem,
        simulate: Callable[[Floats, float], Rank],
        clock: Clock,
        say: Progress | None = None,
    ) -> None:
        self.problem, self.clock, self._simulate, self._say = problem, clock, simulate, say
        self.ranks: dict[tuple[float, ...], Rank] = {}
        self.best_cost = np.inf
        self.most_designs = np.inf  # past which, once one meets the targets, no more are tried

    def rank(self, units: Floats, worth_up_to: float = np.inf) -> Rank:
        key = tuple(units)
        if key not in self.ranks:
            if self._is_spent:
                return np.inf, np.inf
            if self.ranks:
                self.clock.check()
            miss, cost = self.ranks[key] = self._simulate(units, worth_up_to)
            if not miss and cost < self.best_cost:
                self.best_cost = cost
                if self._say:
                    self._say(f"best {cost:,.0f} a year, of {len(self.ranks)} designs simulated")
        return self.ranks[key]

    @property
    def _is_spent(self) -> bool:
        return len(self.ranks) >= self.most_designs and self.best_cost < np.inf

    def ranked(self) -> list[tuple[Floats, Rank]]:
        return [
            (np.array(key), rank) for key, rank in sorted(self.ranks.items(), key=lambda x: x[1])
        ]

    def descend(self, start: Floats, lower: Floats, upper: Floats, is_near: bool = False) -> None:
        units, rank = start, self.rank(start)
        for growth in (0.05, 0.15, 0.4, 1.0, 3.0):
            # Real operation asks more of the equipment than the convex problem did.
            grown = np.minimum(np.ceil(start + growth * np.maximum(start, 1)), upper)
            if rank[0] and self.rank(grown) < rank:
                units, rank = grown, self.rank(grown)
        for fraction in (0.0,) if is_near else (0.16, 0.08, 0.04, 0.02, 0.0):
            improved = True
            while improved:
                improved = False
                for move in self._moves(np.maximum(np.round(fraction * units), 1.0), fraction == 0):
                    while True:
                        trial = np.clip(units + move, lower, upper)
                        trial_rank = self.rank(trial, np.inf if rank[0] else rank[1])
                        if not _is_better(trial_rank, rank):
                            break
                        units, rank, improved, move = trial, trial_rank, True, 2 * move
                    if improved:
                        break

    def exhaust(self, tree: Tree, most_designs: int) -> None:
        """Simulate designs in order of their convex bound, while one could beat the best."""
        limit = len(self.ranks) + most_designs
        while (
            len(self.ranks) < limit and not self._is_spent and (node := tree.take(self.best_cost))
        ):
            try:
                self.rank(node.units, self.best_cost)
            except BaseException:
                tree.put_back(node)
                raise
            tree.put_back_without(node, Box(node.units, node.units))

    def _moves(self, steps: Floats, finest: bool) -> Iterator[Floats]:
        """More or less of one item; then less of one for about its price in another."""
        problem = self.problem
        free, one = np.flatnonzero(problem.lower < problem.upper), np.eye(steps.size)
        for slot, sign in itertools.product(free, (1, -1)):
            yield sign * steps[slot] * one[slot]
        for less, more in itertools.permutations(free, 2):
            worth = problem.unit_cost[less] * steps[less] / max(problem.unit_cost[more], 1e-9)
            if worth >= 1:
                for share in (0.8, 0.4):
                    yield np.ceil(share * worth) * one[more] - steps[less] * one[less]
            else:
                yield one[more] - np.round(0.8 * steps[less] / max(worth, 1e-9)) * one[less]
        for first, second in itertools.combinations(free if finest else [], 2):
            yield one[first] + one[second]
            yield -one[first] - one[second]


def _is_better(trial: Rank, rank: Rank) -> bool:
    """A miss must shrink by enough to be worth chasing, or the search would creep on for ever."""
    return trial[0] < 0.999 * rank[0] or (trial[0] <= rank[0] and trial[1] < rank[1])
