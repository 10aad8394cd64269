"""A given design in one weather year after another, for the check of its risk.

Each year is dispatched alone, at the project's hardest age, and lexicographically: it first serves
all the load that it can, and only then tries to keep the other targets.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from hybridgrid.common.clock import Clock, OutOfTimeError
from hybridgrid.components.system import System
from hybridgrid.sizing.controlled import controller
from hybridgrid.sizing.master import CutPool
from hybridgrid.sizing.problem import Problem
from hybridgrid.sizing.reliable_years import hardest_periods
from hybridgrid.sizing.replay import Replay, replay
from hybridgrid.sizing.sizer import Sizer
from hybridgrid.sizing.stand_ins import one_period, serving_all


def replays_by_year(design: Replay, batches: Iterable[System], clock: Clock) -> Iterator[Replay]:
    """Raises OutOfTimeError when the clock stops it."""
    bases: dict[Any, Any] = {}
    run = (
        None if design.rule == "optimal" else controller(design.problem, design.units, design.rule)
    )
    for batch in batches:
        for period in hardest_periods(batch):
            clock.check()
            year = one_period(replace(design.problem, system=batch), period)
            if run:
                dispatches = [run(year.system, year.system.periods[0])]
                yield replay(serving_all(year), design.units, design.rule, dispatches.__getitem__)
            else:
                yield _serving_first(year, design, Sizer(clock, CutPool(bases=bases)))


def _serving_first(year: Problem, design: Replay, sizer: Sizer) -> Replay:
    serving = serving_all(year)
    if (found := sizer.replay_of(serving, design.units, design.rule)) is None:
        raise OutOfTimeError
    others = {key: value for key, value in year.targets.items() if key != "max_unserved_fraction"}
    rows = replace(serving, targets=others).limits.rows
    is_missed = any(row.target and row.excess(design.units, found.totals) > 0 for row in rows)
    if not is_missed:
        return found
    least = found.achieved("max_unserved_fraction")
    held = replace(serving, targets=others | {"max_unserved_fraction": least * (1 + 1e-7)})
    if (again := sizer.replay_of(held, design.units, design.rule)) is None:
        raise OutOfTimeError
    return found if "max_unserved_fraction" in again.misses else again
