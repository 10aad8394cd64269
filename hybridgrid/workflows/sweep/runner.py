"""Solves one run after another, and keeps the work that the next may share."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from threading import Event
from typing import Any, Generic, TypeVar

import highspy
import numba
import numpy as np
import pandas as pd

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import Clock
from hybridgrid.common.errors import InputError
from hybridgrid.common.notes import Notes
from hybridgrid.components.system import System
from hybridgrid.results.account import Account
from hybridgrid.results.answer import Answer
from hybridgrid.sizing.limits import SURVIVAL
from hybridgrid.sizing.master import CutPool
from hybridgrid.sizing.near_optimal import is_convex
from hybridgrid.study.study import Study, load_study
from hybridgrid.workflows.inputs import Inputs, SiteWeather, read_inputs
from hybridgrid.workflows.planner import Planner
from hybridgrid.workflows.sweep.contents import Contents, Job
from hybridgrid.workflows.sweep.rows import Row, failed

# More cuts than this slow each solve of the master by more than they save.
_CUTS_PER_PERIOD = 60
_Value = TypeVar("_Value")


class _Recent(Generic[_Value]):
    """The few values used last."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: OrderedDict[Hashable, _Value] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        if key not in self._values:
            self._values[key] = make()
            if len(self._values) > self._most:
                self._values.popitem(last=False)
        self._values.move_to_end(key)
        return self._values[key]


@dataclass
class _Learnt:
    """What earlier runs found out about one physical system."""

    pool: CutPool = field(default_factory=CutPool)
    units: Floats | None = None

    def size(self, planner: Planner) -> Answer:
        planner.sizer.pool = self.pool
        try:
            answer = planner.size("hourly", start=self.units)
        except RuntimeError:  # cuts made at very different prices can be too ill-conditioned
            self.pool.cuts.clear()
            self.pool.bases.clear()
            answer = planner.size("hourly")
        finally:
            for cuts in self.pool.cuts.values():
                del cuts[: -_CUTS_PER_PERIOD * len(planner.problem.system.periods)]
        self.units = answer.design.units
        return answer


class Runner:
    def __init__(self, cancel: Event | None = None) -> None:
        self._cancel = cancel
        self._weather = _Recent[SiteWeather](2)
        self._inputs = _Recent[Inputs](2)
        self._learnt = _Recent[_Learnt](8)

    def run(self, job: Job) -> Row:
        """The run's figures, or the cause of its failure."""
        began = time.perf_counter()
        try:
            row = self._solve(job)
        except InputError as error:
            row = failed(str(error), lasting=not (self._cancel and self._cancel.is_set()))
        except Exception as error:
            row = failed(f"Unexpected {type(error).__name__}: {error}")
        return row | {"seconds": time.perf_counter() - began}

    def _solve(self, job: Job) -> Row:
        solver = job.study.solver.model_copy(update={"runners_up": 0})
        study = job.study.model_copy(update={"solver": solver})
        inputs = self._inputs.get(
            job.inputs,
            lambda: read_inputs(study, self._weather.get(job.weather, lambda: SiteWeather(study))),
        )
        planner = Planner(study, inputs, Clock(solver.time_limit_seconds, cancel=self._cancel))
        # A search that proves nothing depends on its path, so it takes the same one as `plan`.
        if is_convex(planner.problem) and SURVIVAL not in planner.problem.targets:
            key = job.cuts, _shape_of(planner.problem.system)
            answer = self._learnt.get(key, _Learnt).size(planner)
        else:
            answer = planner.size("hourly")
        notes = Notes()
        if answer.design.rule == "optimal":
            notes.assume(
                "Dispatch knows the future. `plan` shows what a real controller adds to the cost."
            )
        notes.extend(planner.all_notes())
        return _figures(answer) | vars(notes)


def _shape_of(system: System) -> Hashable:
    """What prices and unit limits can change in the system: its periods, and "unlimited"."""
    largest = tuple(float(values.max()) for values in system.hours.series.values())
    return len(system.ages), len(system.record_parts), largest


def _figures(answer: Answer) -> Row:
    design, account = answer.design, Account(answer.design)
    return account.headline() | {
        "status": answer.status,
        "system_type": " + ".join(account.technologies_used()) or "nothing",
        "lower_bound": answer.lower_bound,
        "gap": answer.gap,
        "npc": account.ledger.net_present_cost(),
        "capital_cost": design.capital_cost,
        "co2_tonnes": account.co2_tonnes,
        "load_kwh": account.balance_kwh["load"],
        SURVIVAL: design.survival_probability,
        "solve_seconds": answer.seconds,
        "kinds": {item.name: item.kind for item in design.problem.study.equipment},
        "lasting": answer.status != "interrupted",
    }


def keep_highs_to_one_thread() -> None:
    """HiGHS sizes its pool of threads at its first solve, and later solves share that pool."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.run()


def start_numba() -> None:
    """Most of a first cached call is numba's own start, which need not wait for the cache."""
    numba.njit(lambda: 0)()


def compile_kernels(like: Study) -> None:
    """Size a made-up day, so that the kernels which `like` needs are in numba's cache."""
    day = pd.Series(np.arange(24.0) % 7, pd.date_range("2001", periods=24, freq="h"))
    unit: dict[str, Any] = {"unit_kw": 5, "capex_per_unit": 1, "units": 1}
    min_load = 0.3 * any(item.idle_l_per_kw_hour or item.min_load for item in like.generator)
    keys = {
        "load": {"file": day},
        "data": {"allow_partial_year": True},
        "economics": {"unserved_cost_per_kwh": 5},
        "battery": [unit | {"unit_kwh": 5}],
        "generator": [unit | {"fuel_price_per_l": 1, "fuel_l_per_kwh": 1, "min_load": min_load}],
        "controller": like.controller,
    }
    Runner().run(Contents().job(load_study(keys)))
