"""Running HiGHS's dual simplex from its last basis, within the clock."""

from typing import Any

import highspy

from hybridgrid.common.clock import Clock

STATUS = highspy.HighsModelStatus
INFEASIBLE = {STATUS.kInfeasible, STATUS.kUnboundedOrInfeasible}
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost too much to restart
    "simplex_iteration_limit": 2500,  # between looks at the clock
}
_MOST_PIVOTS_A_COLUMN = 200


def warm_solver() -> Any:
    highs = highspy.Highs()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    return highs


def solve_warm(highs: Any, clock: Clock, may_restart: bool = True, may_fail: bool = False) -> bool:
    """False if it `may_fail`, and has no solution within its cutoff. May raise OutOfTimeError."""
    pivots = 0
    while pivots < _MOST_PIVOTS_A_COLUMN * highs.getNumCol() + 1e5:
        highs.run()
        status = highs.getModelStatus()
        if status == STATUS.kOptimal or (
            may_fail and status in {*INFEASIBLE, STATUS.kObjectiveBound}
        ):
            return bool(status == STATUS.kOptimal)
        pivots += highs.getInfo().simplex_iteration_count
        if status != STATUS.kIterationLimit:
            if not may_restart:
                break
            may_restart = False
            highs.clearSolver()  # a stale basis can be too ill-conditioned to restart from
        clock.check()
    if may_fail:  # on the very edge of feasibility
        return False
    raise RuntimeError(f"HiGHS stopped with status {status.name}")
