"""Sizing by simulation, from the convex optimum: for whole gensets, wear and controllers.

Designs around that optimum are simulated as they would really run (`neighbourhood`). A long project
is searched in a few merged ages, and only the finalists are run through every year. There a design
is passed over if its convex cost, plus most of the least excess over that cost that designs with
its gensets have shown, cannot win. Every cost that is reported comes from all the years.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import LEAST_SECONDS, OutOfTimeError, Progress
from hybridgrid.economics.ownership import unit_annual_cost
from hybridgrid.sizing.controlled import replay_controller
from hybridgrid.sizing.neighbourhood import Neighbourhood, Rank
from hybridgrid.sizing.operating import Operation
from hybridgrid.sizing.relaxation import Priced
from hybridgrid.sizing.replay import Replay, lives_years, replay
from hybridgrid.sizing.search import Search, alike, inside
from hybridgrid.sizing.switching import replay_switching, with_plain_choices
from hybridgrid.sizing.tree import Tree
from hybridgrid.study.goals import DispatchRule

# Work is counted, not timed, so that results repeat. Years simulated beyond the pattern search:
_EXHAUSTED_YEARS = {"controller": 3000, "predictive": 20, "kernel": 60, "lp": 10}
# The predictive controller is trained for each design: its years in all, and its fewest designs.
_PREDICTIVE_YEARS, _FEWEST_PREDICTIVE_DESIGNS = 150, 60
_SHARE_OF_EXCESS = 0.85
# Estimates this close to the best may be in the wrong order, so a few are all confirmed.
_CLOSE, _MOST_CLOSE = 1e-4, 3
_HOPELESS: Rank = (np.inf, np.inf)
_CANNOT_WIN: Rank = (0.0, np.inf)


class Simulated(NamedTuple):
    best: Replay | None
    lower_bound: float
    finished: bool
    runners_up: list[tuple[Floats, float]]


def size_by_simulation(
    search: Search, rule: DispatchRule, bound: float, runners_up: int, say: Progress | None
) -> Simulated:
    """`search` has found the convex optimum, and `bound` is its lower bound."""
    problem, clock, simulator = search.problem, search.clock, _Simulator(search, rule)
    exact = Neighbourhood(problem, simulator.rank, clock, say)
    starts = _best_of_each_box(search)
    few = search.relaxations[0].few if (problem.lower < problem.upper).any() else None
    rough = Neighbourhood(few, simulator.estimate, clock, say) if few else exact
    years = rough.problem.hour_count / 8760 + (len(search.years.years) if search.years else 0)
    kind = "controller" if rule != "optimal" else "lp" if search.uses_lp else "kernel"
    if rule.startswith("predictive"):
        kind, rough.most_designs = rule, max(_PREDICTIVE_YEARS / years, _FEWEST_PREDICTIVE_DESIGNS)
    tree, finished = Tree(search.relaxations, clock), False
    with suppress(OutOfTimeError):
        with clock.with_grace(LEAST_SECONDS):
            rough.rank(starts[0].operation.units)
        for design in starts:
            if design is starts[0] or design.cost < rough.best_cost:
                units = design.operation.units
                rough.descend(units, *search.relaxation_of(units).box)
        rough.exhaust(tree, int(_EXHAUSTED_YEARS[kind] / max(years, 0.25)))
        finished = True
    if rough is not exact and rough.ranks:
        try:
            _confirm(simulator, rough, exact, runners_up)
        except OutOfTimeError:
            finished = False
    ranked = exact.ranked()
    with suppress(OutOfTimeError):
        if ranked and rule == "optimal":
            simulator.polish(ranked[0][0])
    if simulator.best is None:
        return Simulated(None, bound, finished, [])
    if rule != "optimal" and rough is exact:  # a controller's cost is exact, so each is settled
        bound = max(bound, min(exact.best_cost, tree.bound()))
    others = [(units, cost) for units, (_, cost) in _distinct(ranked, runners_up + 1)[1:]]
    return Simulated(simulator.best, bound, finished, others)


def replay_convex(operation: Operation) -> Replay:
    found = replay(operation.problem, operation.units, "optimal", operation.dispatches())
    return replace(found, operation=operation)


class _Simulator:
    """Ranks designs, and keeps the best one's replay."""

    def __init__(self, search: Search, rule: DispatchRule) -> None:
        self.search, self._rule = search, rule
        self.best: Replay | None = None
        self.guesses: dict[tuple[float, ...], float] = {}  # the costs of designs passed over
        system = search.problem.system
        self._banks = [c.slot[i.name] for c in system.components if c.is_switched for i in c.items]
        self._least_excess: dict[bytes, float] = {}  # by the counts of `_banks`
        self._offset: float | None = None  # the convex cost in all years, less that in a few ages

    def rank(self, units: Floats, worth_up_to: float) -> Rank:
        """In every year."""
        search = self.search
        if self._rule != "optimal":
            if self._is_ruled_out(units, worth_up_to):
                return _HOPELESS
            return self._keep(replay_controller(search.problem, units, self._rule, search.years))
        relaxation = search.relaxation_of(units)
        if search.uses_lp and relaxation.master.solve(units, units)[0] >= worth_up_to:
            return _CANNOT_WIN
        design = search.settle(relaxation, units)
        if np.isinf(design.cost):
            return _HOPELESS
        if design.lower_bound >= worth_up_to:
            return _CANNOT_WIN
        found = _really_run(design.operation)
        return self._keep(found) if found else (1.0, design.cost)

    def estimate(self, units: Floats, worth_up_to: float) -> Rank:
        """In a few ages."""
        search, relaxation = self.search, self.search.relaxation_of(units)
        assert relaxation.few
        if self._rule != "optimal":
            if self._is_ruled_out(units, worth_up_to):
                return _HOPELESS
            return _merged_rank(replay_controller(relaxation.few, units, self._rule, search.years))
        banks = units[self._banks].tobytes()
        excess = self._least_excess.get(banks, 0.0)
        worth_up_to -= _SHARE_OF_EXCESS * max(excess, 0.0)
        if (cost := relaxation.master.solve(units, units)[0]) < worth_up_to:
            operation = relaxation.in_few_ages(units)
            if np.isinf(operation.cost) or (
                search.years and not search.years.admits(units, search.clock)
            ):
                return _HOPELESS
            if self._offset is None:
                self._offset = search.settle(relaxation, units).cost - operation.cost
            cost = operation.cost + self._offset
        if np.isinf(cost):
            return _HOPELESS
        if cost >= worth_up_to:
            self.guesses[tuple(units)] = cost + excess
            return _CANNOT_WIN
        if (found := _really_run(operation)) is None:
            return 1.0, cost
        miss, objective = _merged_rank(found)
        excess = objective - operation.cost
        self._least_excess[banks] = min(excess, self._least_excess.get(banks, np.inf))
        return miss, cost + excess

    def polish(self, units: Floats) -> None:
        """Give the best design the controllers' choices of gensets too."""
        if self.best and self.search.problem.system.switches_units:
            relaxation = self.search.relaxation_of(units)
            trial = relaxation.in_few_ages(units) if relaxation.few else None
            relaxed = self.search.settle(relaxation, units).operation
            self.best = with_plain_choices(self.best, relaxed, trial)

    def _is_ruled_out(self, units: Floats, worth_up_to: float) -> bool:
        years = self.search.years
        return bool(np.isfinite(worth_up_to) and years and years.rules_out(units))

    def _keep(self, found: Replay) -> Rank:
        if self.best is None or found.rank < self.best.rank:
            self.best = found
        return found.rank


def _really_run(relaxed: Operation) -> Replay | None:
    is_switched = relaxed.problem.system.switches_units
    return replay_switching(relaxed) if is_switched else replay_convex(relaxed)


def _merged_rank(found: Replay) -> Rank:
    """A replay's rank, with each age's wear counted for as many years as it stands for."""
    system, units = found.problem.system, found.units
    years = np.array([period.share * len(period.age) for period in system.periods])
    lives = lives_years(system, units, years @ found.totals / years.sum())
    miss, objective = found.rank
    for slot in system.wear:
        for life, sign in ((lives[slot], 1), (found.lives_years[slot], -1)):
            each = unit_annual_cost(system.purchases[slot], system.study.economics, life)
            objective += sign * units[slot] * each
    return miss, objective


def _confirm(simulator: _Simulator, rough: Neighbourhood, exact: Neighbourhood, count: int) -> None:
    """Run the finalists through every year: the best few, then `count` runners-up."""
    search, ranked = simulator.search, rough.ranked()
    first, (miss, least) = ranked[0]
    with search.clock.with_grace(LEAST_SECONDS):
        exact.rank(first)
    for units, rank in ranked[1:_MOST_CLOSE]:
        if rank <= (0, least + _CLOSE * abs(least)):
            exact.rank(units)
    if not miss and np.isinf(exact.best_cost):  # a target binds in a year that was merged
        exact.descend(first, *search.relaxation_of(first).box)
    costs = rough.ranks | {key: (0.0, cost) for key, cost in simulator.guesses.items()}
    for key in sorted(costs, key=costs.__getitem__):
        units, listed = np.array(key), _distinct(exact.ranked(), count + 1)
        if len(listed) > count or costs[key] >= _CANNOT_WIN:
            break
        if not any(inside(units, alike(other)) for other, _ in listed):
            exact.rank(units)


def _best_of_each_box(search: Search) -> list[Priced]:
    """Cheapest first."""
    best: dict[int, Priced] = {}
    for design in sorted(search.designs.values(), key=lambda each: each.cost):
        best.setdefault(id(design.operation.pricing), design)
    return list(best.values())


def _distinct(ranked: list[tuple[Floats, Rank]], count: int) -> list[tuple[Floats, Rank]]:
    """The best designs that meet the targets, each unlike those before it."""
    listed: list[tuple[Floats, Rank]] = []
    for units, rank in ranked:
        if len(listed) == count or rank >= _CANNOT_WIN:
            break
        if not any(inside(units, alike(other)) for other, _ in listed):
            listed.append((units, rank))
    return listed
