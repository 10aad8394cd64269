"""The cheapest design that survives an outage: a pattern search, then branch and bound.

No dispatch survives better than one that starts every outage with full stores and tanks, and that
chance only rises with the counts. So one design that fails from full rules out every smaller one.
The cut loop's tree offers designs in order of their convex bound. One that fails is grown as far as
it still fails, and the box below it leaves the tree. One that may survive is run at the least
reserve with which it does. The bound is the least convex cost of any design that may survive.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import LEAST_SECONDS, Clock, OutOfTimeError, Progress
from hybridgrid.operation.dispatch import GoesBothWaysError
from hybridgrid.operation.survival import Survival
from hybridgrid.sizing.controlled import replay_controller
from hybridgrid.sizing.cut_solver import Sizing
from hybridgrid.sizing.limits import SURVIVAL
from hybridgrid.sizing.master import CutPool
from hybridgrid.sizing.neighbourhood import Neighbourhood, Rank
from hybridgrid.sizing.outage_reserve import Reserves, least_reserve
from hybridgrid.sizing.problem import Box, Problem
from hybridgrid.sizing.reliable_years import ReliableYears
from hybridgrid.sizing.replay import (
    Replay,
    enough_for,
    held_to_survive,
    judged_by,
    judged_years,
    without_survival,
)
from hybridgrid.sizing.search import Search, below, inside
from hybridgrid.sizing.simulated import replay_convex, runners_up_of
from hybridgrid.sizing.stand_ins import convexified
from hybridgrid.sizing.switching import replay_switching
from hybridgrid.sizing.tree import Node, Tree
from hybridgrid.study.goals import DispatchRule

# The budget of branch and bound. It is counted, not timed, so that results repeat.
_MOST_KERNEL_STEPS = 3e8
_MOST_NODES = 2000
_MOST_PREDICTIVE_DESIGNS = 120
_MOST_YEARS_RUN = {"quick": 1500, "slow": 60, "lp": 30}


class Known:
    """Which designs meet which targets from full stores. Each answer settles many others."""

    def __init__(self, is_ideal: bool = False) -> None:
        self._is_ideal = is_ideal
        self._passed: list[Floats] = []
        self._failed: list[Floats] = []
        self.steps_run = 0

    def rules_out(self, problem: Problem, units: Floats) -> bool:
        point = np.r_[units, -problem.targets[SURVIVAL]]
        return bool(self._failed and (point <= self._failed).all(axis=1).any())

    def could_survive(self, problem: Problem, units: Floats) -> bool:
        """A no is exact, since the bound rests on it."""
        point, system = np.r_[units, -problem.targets[SURVIVAL]], problem.system
        if self.rules_out(problem, units):
            return False
        if self._passed and (point >= self._passed).all(axis=1).any():
            return True
        years = (Survival(system, units, y, None, self._is_ideal) for y in judged_years(system))
        passes = all(self.meets(problem, each, True) for each in years)
        (self._passed if passes else self._failed).append(point)
        return passes

    def meets(self, problem: Problem, survival: Survival, may_guess: bool) -> bool:
        hours, enough = problem.study.targets.survive_outage_hours, problem.targets[SURVIVAL]
        assert hours
        passes = survival.reaches(hours, enough_for(enough), may_guess)
        self.steps_run += survival.steps_run
        return passes


class SurvivalSearch:
    def __init__(
        self,
        problem: Problem,
        rule: DispatchRule,
        clock: Clock,
        pool: CutPool,
        years: ReliableYears | None,
        reserves: Reserves,
        known: Known,
        say: Progress | None,
    ) -> None:
        self.problem, self.rule, self.clock, self._say = problem, rule, clock, say
        self._pool, self._years, self._reserves, self._known = pool, years, reserves, known
        self._searches: dict[int, tuple[Problem, Search]] = {}
        # Fixed rules share out limited fuel and several stores, so more may then do worse.
        self._ideal = Known(is_ideal=True) if _shares_by_rule(problem) else known
        self._best: Replay | None = None
        self._best_rank: Rank = np.inf, np.inf
        self._least_unproven, self._runs, self._has_a_candidate = np.inf, 0, False

    def size(self, free: Sizing, runners_up: int) -> Sizing:
        """`free` is the answer without the survival target."""
        assert free.replay
        problem, finished = self.problem, False
        boxes = [box for box in problem.boxes() if self._could_survive(box.upper)]
        if not boxes:
            return Sizing(None, np.inf, True)
        near = Neighbourhood(problem, self._rank, self.clock, self._say)
        if self.rule == "predictive":  # which is trained for each design and reserve
            near.most_designs = _MOST_PREDICTIVE_DESIGNS
        tree = Tree(self._at(0)[1].relaxations, self.clock)
        with suppress(OutOfTimeError):
            with self.clock.with_grace(LEAST_SECONDS):
                starts = [each for box in boxes for each in self._starts(free.replay.units, box)]
                starts.sort(key=lambda units: float(problem.unit_cost @ units))
                for units in starts:
                    near.rank(units)
            for units in sorted(starts, key=near.rank)[:2]:
                self._descend(near, units)
            before = near.best_cost
            is_whole = self._branch(tree, near)
            if near.best_cost < before and not is_whole:
                self._descend(near, near.ranked()[0][0])
            if is_whole and np.isinf(near.best_cost) and not self._has_a_candidate:
                return Sizing(None, np.inf, True)
            finished = True
        if self._best is None or (self._best_rank[0] and not finished):
            return Sizing(None, free.lower_bound, finished)
        bound = free.lower_bound
        if not (problem.system.nonconvexity or problem.system.has_standby):  # as they are no bound
            convex = min(tree.bound(), self._least_unproven)
            # A controller may cost less with a reserve than the best that it did without.
            is_lowered = self.rule != "optimal" and self._reserves.are_open(problem.upper)
            bound = convex if is_lowered else max(bound, convex)
        best = held_to_survive(self._best, problem.targets[SURVIVAL])
        others = runners_up_of(near.ranked(), runners_up)
        return Sizing(best, bound, finished, "cuts", None, others, bool(others))

    def is_feasible(self) -> bool:
        """Whether any design keeps the other targets and could survive. May run out of time."""
        largest = [box.upper for box in self.problem.boxes() if self._could_survive(box.upper)]
        if not largest or any(map(self.problem.allows, largest)):
            return bool(largest)
        search = self._at(0)[1]
        tree = Tree(search.relaxations, self.clock)
        while node := tree.take(np.inf):
            if not self._could_survive(node.units):
                tree.put_back_without(node, self._failing_box(node, self._known))
            elif np.isfinite(search.settle(node.relaxation, node.units).cost):
                return True
            else:
                tree.put_back_without(node, Box(node.units, node.units))
        return False

    def those_that_survive(self, designs: list[tuple[Floats, float]]) -> list[tuple[Floats, float]]:
        kept = []
        with suppress(OutOfTimeError):
            for design in designs:
                self.clock.check()
                if (found := self._run(0, design[0], np.inf)) and self._survives(found):
                    kept.append(design)
        return kept

    @property
    def _kind(self) -> str:
        """How slow a design is to run."""
        is_switched = self.rule == "optimal" and self.problem.system.switches_units
        if self._at(0)[1].uses_lp and self.rule == "optimal":
            return "lp"
        return "slow" if is_switched or self.rule == "predictive" else "quick"

    @property
    def _steps_run(self) -> int:
        return sum(each.steps_run for each in {self._known, self._ideal})

    def _could_survive(self, units: Floats) -> bool:
        return self._known.could_survive(self.problem, units)

    def _survives(self, found: Replay) -> bool:
        years = found.survivals().values()
        return all(self._known.meets(self.problem, each, False) for each in years)

    def _at(self, level: int) -> tuple[Problem, Search]:
        if level not in self._searches:
            free = self._reserves.at(level, without_survival(self.problem))
            pool, gap = self._reserves.pools[level] if level else self._pool, free.study.solver.gap
            search = Search(convexified(free), self.clock, gap, pool, self._years)
            self._searches[level] = free, search
        return self._searches[level]

    def _simulate(self, level: int, units: Floats, worth_up_to: float) -> Replay | Rank:
        """Without the survival target. Only a rank, if it fails others or cannot win."""
        free, search = self._at(level)
        self._runs += 1
        if self.rule != "optimal":
            return replay_controller(free, units, self.rule, self._years)
        relaxation = search.relaxation_of(units)
        least = relaxation.master.solve(units, units)[0]
        if least >= worth_up_to or (least := search.settle(relaxation, units).cost) >= worth_up_to:
            return (np.inf if np.isinf(least) else 0.0), np.inf
        operation = search.settle(relaxation, units).operation
        found = None
        with suppress(GoesBothWaysError):
            found = (replay_switching if free.system.switches_units else replay_convex)(operation)
        if found and free.system.nonconvexity:
            return replace(judged_by(free, found), is_stand_in=True)
        return found or (1.0, least)

    def _run(self, level: int, units: Floats, worth_up_to: float) -> Replay | None:
        found = self._simulate(level, units, worth_up_to)
        if isinstance(found, Replay) and not found.misses and found.objective < worth_up_to:
            return found
        return None

    def _rank(self, units: Floats, worth_up_to: float) -> Rank:
        """Costs are found first, since they rule out most designs and take less time."""
        found = self._simulate(0, units, worth_up_to)
        if not isinstance(found, Replay):
            return (1 + found[0], found[1]) if found[0] else found
        if found.misses:
            return 1 + found.rank[0], found.objective
        if found.objective >= worth_up_to:
            return 0.0, np.inf
        survives = False
        if not self._known.rules_out(self.problem, units):
            found, survives = self._with_reserve(found, worth_up_to)
        if not survives and np.isfinite(worth_up_to):
            return np.inf, np.inf
        rank = (found if survives else held_to_survive(found, self.problem.targets[SURVIVAL])).rank
        if rank < self._best_rank:
            self._best, self._best_rank = found, rank
        return rank

    def _with_reserve(self, plain: Replay, worth_up_to: float) -> tuple[Replay, bool]:
        """A design at the least reserve that survives; or at the most, if that does not."""
        run = cache(lambda level: self._run(level, plain.units, worth_up_to))
        survives, most = cache(self._survives), plain
        if self._kind != "quick" and not self._could_survive(plain.units):
            return plain, False
        if (self._kind != "quick" or np.isinf(worth_up_to)) and survives(plain):
            return plain, True
        # Most designs fail even at the highest reserve that is worth its cost, so try that first.
        if self._reserves.are_open(plain.units) and (least := run(1)):
            most = least_reserve(run, lambda _: False, 2)[1] or least
        if not survives(most):
            return most, False
        return plain if survives(plain) else least_reserve(run, survives)[0] or most, True

    def _starts(self, free_units: Floats, box: Box) -> Iterator[Floats]:
        """The free optimum with more of one component, of all but gensets, or of everything."""
        start, components = np.clip(free_units, *box), self.problem.system.components
        if self._could_survive(start):
            yield start
        unfuelled = [each for each in components if not each.conventional_name]
        for group in [*([each] for each in components), unfuelled, components]:
            slots = [each.slot[item.name] for each in group for item in each.items]
            most = np.where(np.isin(range(start.size), slots), box.upper, start)
            if self._could_survive(start):  # but perhaps only with a reserve that costs much
                yield np.minimum(np.ceil(1.5 * start + 1), most)
            elif self._could_survive(most):
                yield self._edge(start, most, self._known)[1]

    def _edge(self, start: Floats, end: Floats, known: Known) -> tuple[Floats, Floats]:
        """The last design that fails and the first that passes, as each item gains equal money."""
        cost = np.maximum(self.problem.unit_cost, 1e-6 * self.problem.unit_cost.max() + 1e-9)
        step = cost[start < end].min() / cost

        def after(steps: int) -> Floats:
            return np.minimum(start + np.floor(steps * step + 1e-9), end)

        low, high = 0, 1
        while (after(high) < end).any() and not known.could_survive(self.problem, after(high)):
            self.clock.check()
            low, high = high, 2 * high
        while high - low > 1:
            self.clock.check()
            middle = (low + high) // 2
            passes = known.could_survive(self.problem, after(middle))
            low, high = (low, middle) if passes else (middle, high)
        return after(low), after(high)

    def _descend(self, near: Neighbourhood, start: Floats) -> None:
        near.descend(start, *next(box for box in self.problem.boxes() if inside(start, box)))

    def _failing_box(self, node: Node, known: Known) -> Box:
        """Designs of a node that cannot survive, its own among them."""
        most = node.units
        for slot in np.argsort(self.problem.unit_cost):  # items of which no number would help
            trial = np.where(np.arange(most.size) == slot, node.upper, most)
            most = most if known.could_survive(self.problem, trial) else trial
        if (most < node.upper).any():
            most = self._edge(most, node.upper, known)[0]
        return Box(node.lower, most)

    def _branch(self, tree: Tree, near: Neighbourhood) -> bool:
        """Whether every design that could be cheaper was settled within the budget."""
        problem, search = self.problem, self._at(0)[1]
        most_runs = self._runs + _MOST_YEARS_RUN[self._kind] / max(problem.hour_count / 8760, 0.25)
        most_steps = self._steps_run + _MOST_KERNEL_STEPS
        for _ in range(_MOST_NODES):
            if self._runs > most_runs or self._steps_run > most_steps:
                break
            if (node := tree.take(cutoff := below(near.best_cost, search.whole_gap))) is None:
                return True
            try:
                if not self._ideal.could_survive(problem, node.units):
                    tree.put_back_without(node, self._failing_box(node, self._ideal))
                    continue
                if not self._could_survive(node.units):
                    tree.put_back_without(node, self._failing_box(node, self._known))
                    self._least_unproven = min(self._least_unproven, node.bound)
                    continue
                self._runs += tuple(node.units) not in search.designs
                least = search.settle(node.relaxation, node.units).lower_bound
                if least < cutoff:
                    self._has_a_candidate = True
                    near.rank(node.units, near.best_cost)
            except BaseException:
                tree.put_back(node)
                raise
            self._least_unproven = min(self._least_unproven, max(least, node.bound))
            tree.put_back_without(node, Box(node.units, node.units))
        return False


def _shares_by_rule(problem: Problem) -> bool:
    system = problem.system
    for _, upper in problem.boxes():
        built = [each for each in system.components if each.items and each.is_built(upper)]
        tanks = sum(bool(getattr(each.section, "fuel_storage_l", None)) for each in built)
        if tanks + sum(each in system.stores for each in built) > 1:
            return True
    return False
