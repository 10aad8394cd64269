"""A design's replay under a real controller."""

from hybridgrid.common.arrays import Floats
from hybridgrid.operation.control import controller
from hybridgrid.sizing.problem import Problem
from hybridgrid.sizing.reliable_years import ReliableYears
from hybridgrid.sizing.replay import Replay, replay
from hybridgrid.study.goals import DispatchRule


def replay_controller(
    problem: Problem, units: Floats, rule: DispatchRule, years: ReliableYears | None = None
) -> Replay:
    system, run = problem.system, controller(problem.system, units, rule)
    shortfall = years.shortfall(units, rule) if years else 0.0
    return replay(problem, units, rule, lambda at: run(system, system.periods[at]), shortfall)
