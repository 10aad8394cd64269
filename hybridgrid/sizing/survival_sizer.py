"""The sizer of a study that asks about outages. No engine holds the survival target, so each
problem is first solved without it, and searched further only if that answer misses it."""

from dataclasses import dataclass, field, replace

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import Progress
from hybridgrid.common.errors import fault_in
from hybridgrid.sizing.cut_solver import Sizing
from hybridgrid.sizing.engines import choose_engine
from hybridgrid.sizing.limits import SURVIVAL
from hybridgrid.sizing.outage_reserve import LEVELS, Reserves, least_reserve
from hybridgrid.sizing.problem import Problem
from hybridgrid.sizing.relaxation import Priced
from hybridgrid.sizing.replay import Replay, held_to_survive, without_survival
from hybridgrid.sizing.sizer import Sizer
from hybridgrid.sizing.survival_search import Known, SurvivalSearch
from hybridgrid.study.goals import DispatchRule


@dataclass(eq=False)
class SurvivalSizer(Sizer):
    reserves: Reserves = field(kw_only=True)
    known: Known = field(default_factory=Known, kw_only=True)

    def optimise(
        self,
        problem: Problem,
        rule: DispatchRule,
        start: Floats,
        runners_up: int = 0,
        say: Progress | None = None,
    ) -> Sizing:
        if SURVIVAL not in problem.targets:
            return self._plain(problem).optimise(problem, rule, start, runners_up, say)
        problem = self.reserves.at(0, problem)
        with self.clock.with_share(1 / 2):
            free = self._plain(problem).optimise(without_survival(problem), rule, start, runners_up)
        return self._held(problem, rule, free, runners_up, say)

    def estimate(self, problem: Problem, rule: DispatchRule, start: Floats) -> Sizing:
        """A base case is held to the study's target, unless nothing that it may buy meets it."""
        if (target := self.reserves.target) is None:
            return self._plain(problem).estimate(problem, rule, start)
        targets = problem.targets | {SURVIVAL: target}
        problem = self.reserves.at(0, replace(problem, targets=targets))
        free = self._plain(problem).estimate(without_survival(problem), rule, start)
        held = self._held(problem, rule, replace(free, engine="cuts"))
        if held.finished and free.replay and (held.replay is None or held.replay.misses):
            return replace(free, replay=held_to_survive(free.replay, target))
        return held

    def _held(
        self,
        problem: Problem,
        rule: DispatchRule,
        free: Sizing,
        runners_up: int = 0,
        say: Progress | None = None,
    ) -> Sizing:
        """The best design that survives, given the best without that target."""
        if free.replay is None:
            return free
        first, search = held_to_survive(free.replay, problem.targets[SURVIVAL]), None
        if not free.replay.misses and (first.misses or not free.finished or free.runners_up):
            search = self._search(problem, rule, say)
        if search is None:
            return replace(free, replay=first)
        if not first.misses and free.finished:
            others = search.those_that_survive(free.runners_up)
            is_cut_short = free.are_runners_up_cut_short or len(others) < len(free.runners_up)
            return replace(
                free, replay=first, runners_up=others, are_runners_up_cut_short=is_cut_short
            )
        engine = choose_engine(problem, rule)
        if engine.name == "direct" and (problem.own or problem.study.solver.engine == "direct"):
            if not first.misses:
                return replace(free, replay=first)
            raise fault_in(
                "constraints" if problem.own else "solver.engine",
                f"This study needs the direct model, because {engine.reason}, and that cannot "
                "size for targets.survive_outage_hours. Do without one of them.",
            )
        return search.size(free, runners_up)

    def operate(
        self, problem: Problem, units: Floats, rule: DispatchRule, exactly: bool = False
    ) -> Sizing:
        """With the least reserve that meets the target. No money is spent on one that is missed."""
        if (target := problem.targets.get(SURVIVAL)) is None:
            return self._plain(problem).operate(problem, units, rule, exactly)
        runs: dict[int, Sizing] = {}

        def run(level: int) -> Replay | None:
            free = self.reserves.at(level, without_survival(problem))
            runs[level] = self._plain(free).operate(free, units, rule, exactly)
            found = runs[level].replay
            if found is None or (level and not _keeps_as_much(found, runs[0].replay)):
                return None
            return held_to_survive(found, target)

        if (found := run(0)) is None:
            return runs[0]
        is_open = SURVIVAL in found.misses and self.reserves.are_open(units)
        if is_open and self.known.could_survive(self.reserves.at(0, problem), units):
            found = least_reserve(run, lambda each: SURVIVAL not in each.misses)[0] or found
        return replace(runs[self.reserves.level_of(found.problem)], replay=found)

    def topped_up(self, design: Replay) -> Replay:
        """With as much more in reserve as costs nothing, since ties leave an idle store empty."""
        problem = without_survival(design.problem)
        if problem.own or design.is_stand_in or not self.reserves.are_open(design.units):
            return design
        lowest = self.reserves.level_of(problem) + 1

        def run(level: int) -> Replay | None:
            if self.clock.seconds_left <= 0:
                return None
            held = self.reserves.at(level, problem)
            found = self._plain(held).replay_of(held, design.units, design.rule)
            is_free = found and found.objective <= design.objective + 1e-7 * abs(design.objective)
            return found if found and is_free and _keeps_as_much(found, design) else None

        if lowest > LEVELS or (first := run(lowest)) is None:
            return design
        most = least_reserve(run, lambda _: False, lowest + 1)[1] or first
        most = held_to_survive(most, design.problem.targets.get(SURVIVAL))
        return most if most.rank[0] <= design.rank[0] + 1e-9 else design

    def is_feasible(self, problem: Problem) -> bool:
        problem = self.reserves.at(0, problem)
        if not self._plain(problem).is_feasible(without_survival(problem)):
            return False
        return SURVIVAL not in problem.targets or self._search(problem, "optimal").is_feasible()

    def convex_optimum(self, problem: Problem, start: Floats, gap: float) -> Priced | None:
        return self._plain(problem).convex_optimum(without_survival(problem), start, gap)

    def _plain(self, problem: Problem) -> Sizer:
        level = self.reserves.level_of(problem)
        return Sizer(self.clock, self.reserves.pools[level] if level else self.pool, self.years)

    def _search(
        self, problem: Problem, rule: DispatchRule, say: Progress | None = None
    ) -> SurvivalSearch:
        years = self._years_for(problem)
        return SurvivalSearch(
            problem, rule, self.clock, self.pool, years, self.reserves, self.known, say
        )


def _keeps_as_much(found: Replay, other: Replay | None) -> bool:
    """Whether it misses the other targets by no more, under the same dispatch."""
    assert other
    allowed = sum(miss for key, miss in other.misses.items() if key != SURVIVAL)
    return found.rule == other.rule and sum(found.misses.values()) <= allowed + 1e-9
