"""Solving a Pyomo model with HiGHS's branch and cut, within the clock.

The model is turned into matrices here and handed over whole. Unlike Pyomo's own interfaces, that
can be stopped at any point, and shares nothing with a solve in another thread.
"""

import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import Clock, OutOfTimeError
from hybridgrid.common.errors import fault_in
from hybridgrid.components.statement import Rows
from hybridgrid.operation.simplex import INFEASIBLE, STATUS, solve_warm, warm_solver

_STOPPED = {STATUS.kTimeLimit, STATUS.kInterrupt}
_PATIENCE_SECONDS = 2.0


class Columns:
    """Numbers a model's variables: those given, then any others as they are met."""

    def __init__(self, variables: list[Any]) -> None:
        self.variables = list(variables)
        self._numbers = {id(variable): number for number, variable in enumerate(variables)}

    def terms(self, expression: Any, name: str) -> tuple[list[int], Any, float]:
        """The columns, coefficients and constant of a linear expression."""
        if type(expression) is LinearExpression:  # as most rows are: a plain sum of known columns
            with suppress(KeyError, AttributeError, TypeError):
                pairs = [term.args for term in expression.args]
                if all(type(factor) is float for factor, _ in pairs):
                    return (
                        [self._numbers[id(v)] for _, v in pairs],
                        [factor for factor, _ in pairs],
                        0.0,
                    )
        linear = generate_standard_repn(expression, quadratic=False)
        if not linear.is_linear():
            raise fault_in("constraints", f"The model must stay linear, and {name} is not.")
        for variable in linear.linear_vars:
            if id(variable) not in self._numbers:
                self._numbers[id(variable)] = len(self.variables)
                self.variables.append(variable)
        columns = [self._numbers[id(variable)] for variable in linear.linear_vars]
        return columns, linear.linear_coefs, linear.constant

    def rows(self, constraints: Iterable[Any], clock: Clock) -> tuple[Any, Floats, Floats]:
        """The constraints' matrix, and each row's lower and upper side."""
        columns: list[int] = []
        values: list[float] = []
        ends, sides = [0], []
        for constraint in constraints:
            if not len(ends) % 5000:
                clock.check()
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            own, coefficients, constant = self.terms(body, constraint)
            columns += own
            values += coefficients
            ends.append(len(columns))
            sides.append((lower, upper, constant))
        matrix = sparse.csr_array((values, columns, ends), (len(sides), len(self.variables)), float)
        lower, upper, constant = np.array(sides, float).reshape(-1, 3).T
        matrix.sum_duplicates()
        return matrix, *_infinite_if_absent(lower - constant, upper - constant)

    def bounds(self) -> tuple[Floats, Floats]:
        both = [(v.value, v.value) if v.fixed else v.bounds for v in self.variables]
        return _infinite_if_absent(*np.array(both, float).reshape(-1, 2).T)


def _infinite_if_absent(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`objective` is infinite without a solution, and `lower_bound` too if there can be none."""

    objective: float
    lower_bound: float
    finished: bool
    values: Floats  # by column


class CompiledModel:
    """A linear model as matrices, to be solved under various bounds on its columns."""

    def __init__(
        self, model: Any, variables: list[Any], clock: Clock, more: Rows | None = None
    ) -> None:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or not objectives[0].is_minimizing():
            raise fault_in("constraints", "The model must stay linear, with one objective.")
        columns = Columns(variables)
        priced, costs, self._offset = columns.terms(objectives[0].expr, "the objective")
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        self._matrix, *self._sides = columns.rows(constraints, clock)
        if more:
            more.matrix.resize(more.constant.size, len(columns.variables))
            self._matrix = sparse.vstack([more.matrix, self._matrix], "csr")
            sides = np.where(more.is_equality, -more.constant, -np.inf), -more.constant
            self._sides = [np.r_[each] for each in zip(sides, self._sides, strict=True)]
        self._cost = np.bincount(np.array(priced, int), costs, len(columns.variables))
        self._is_whole = np.array([each.is_integer() for each in columns.variables], np.int32)
        self.lower, self.upper = columns.bounds()

    def solve(
        self,
        lower: Floats,
        upper: Floats,
        gap: float,
        clock: Clock,
        start: Floats | None = None,
    ) -> Outcome:
        """`start` is a guess at the first columns."""
        if (lower > upper).any():
            return Outcome(np.inf, np.inf, True, lower)
        highs = self._load(highspy.Highs(), lower, upper, self._is_whole)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("time_limit", min(max(clock.seconds_left, 1e-3), 1e9))
        if start is not None and start.size:
            highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)
        _run_until_stopped(highs, clock)

        status, info = highs.getModelStatus(), highs.getInfo()
        if status in INFEASIBLE:
            return Outcome(np.inf, np.inf, True, lower)
        if status not in {STATUS.kOptimal, *_STOPPED}:
            raise RuntimeError(f"HiGHS stopped with status {status.name}")
        finished, objective, values = status == STATUS.kOptimal, np.inf, lower
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            objective, values = info.objective_function_value, highs.getSolution().col_value
        bound = info.mip_dual_bound if self._is_whole.any() else objective if finished else -np.inf
        return Outcome(objective, bound, finished, np.array(values))

    def relax(self, lower: Floats, upper: Floats, clock: Clock, start: Floats | None) -> Outcome:
        """Solve the LP relaxation."""
        highs = self._warmed(lower, upper, clock, start)
        if not solve_warm(highs, clock, may_fail=True):
            return Outcome(np.inf, np.inf, True, lower)
        cost = highs.getObjectiveValue()
        return Outcome(cost, cost, True, np.array(highs.getSolution().col_value))

    def branch(
        self,
        lower: Floats,
        upper: Floats,
        gap: float,
        clock: Clock,
        start: Floats | None,
        cutoff: float,
    ) -> Outcome:
        """Depth-first branch and bound on warm LPs, taking the dearest fractional count first.

        With a handful of whole numbers, HiGHS's own search spends several times as long on cutting
        planes and heuristics. Only solutions that cost less than `cutoff` are looked for.
        """
        counts = np.flatnonzero(self._is_whole).astype(np.int32)
        nodes = [(-np.inf, lower[counts], upper[counts])]
        best, values = np.inf, lower
        with suppress(OutOfTimeError):
            highs = self._warmed(lower, upper, clock, start)
            while nodes:
                bound, least, most = nodes.pop()
                if bound >= cutoff:
                    continue
                clock.check()
                highs.changeColsBounds(counts.size, counts, least, most)
                highs.setOptionValue("objective_bound", cutoff)
                if (
                    not solve_warm(highs, clock, may_fail=True)
                    or (bound := highs.getObjectiveValue()) >= cutoff
                ):
                    continue
                solution = np.array(highs.getSolution().col_value)
                is_fraction = np.abs(solution[counts] - solution[counts].round()) > 1e-6
                if not is_fraction.any():
                    best, cutoff, values = bound, bound - gap * abs(bound), solution
                    continue
                at = np.argmax(is_fraction * (1 + np.abs(self._cost[counts])))
                below, above, count = most.copy(), least.copy(), solution[counts[at]]
                below[at], above[at] = np.floor(count), np.ceil(count)
                branches = [(bound, least, below), (bound, above, most)]
                nodes += branches[:: -1 if count % 1 < 0.5 else 1]  # the nearer is taken first
            return Outcome(best, cutoff, True, values)
        return Outcome(best, -np.inf, False, values)

    def _warmed(self, lower: Floats, upper: Floats, clock: Clock, start: Floats | None) -> Any:
        """With the counts fixed, the LP is quick, and its basis is near the free one's."""
        highs = self._load(warm_solver(), lower, upper, 0 * self._is_whole)
        if start is not None:
            first, low, high = (
                np.arange(start.size, dtype=np.int32),
                lower[: start.size],
                upper[: start.size],
            )
            ample = np.clip(np.ceil(1.05 * start), low, high)
            highs.changeColsBounds(start.size, first, ample, ample)
            solve_warm(highs, clock, may_fail=True)
            highs.changeColsBounds(start.size, first, low, high)
        return highs

    def _load(self, highs: Any, lower: Floats, upper: Floats, is_whole: np.ndarray) -> Any:
        highs.setOptionValue("output_flag", False)
        matrix, by_rows, minimise = self._matrix, 2, 1
        highs.passModel(
            *matrix.shape[::-1], matrix.nnz, by_rows, minimise, float(self._offset), self._cost,
            lower, upper, *self._sides, matrix.indptr, matrix.indices, matrix.data, is_whole,
        )  # fmt: skip
        return highs


def _run_until_stopped(highs: highspy.Highs, clock: Clock) -> None:
    """Run in a thread, so that this one sees Ctrl-C and cancellation.

    HiGHS looks up only between the LPs of its search. One that is slow to stop is left to wind
    down alone, and its work is lost.
    """
    stop = threading.Event()

    def interrupt(event: Any) -> None:
        if stop.is_set():
            event.interrupt()

    for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
        callback.subscribe(interrupt)
    solving = threading.Thread(target=highs.run, daemon=True)
    solving.start()
    try:
        while solving.is_alive() and clock.seconds_left > 0:
            solving.join(0.05)
    finally:
        stop.set()
    solving.join(_PATIENCE_SECONDS)
    if solving.is_alive():
        raise OutOfTimeError
