"""The best dispatch found for a design whose gensets run as whole units: relax and fix.

The LP relaxation lets part of a unit run. Unit commitment then chooses whole units for each hour
at that solution's dual prices, with any store that the kernel cannot hold kept to its relaxed
flows. With those units fixed, the dispatch is convex again, and is solved exactly.
"""

from collections.abc import Iterator

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.components.forms import Setting
from hybridgrid.operation.commitment import commit_units
from hybridgrid.operation.controllers import run_controller
from hybridgrid.operation.dispatch import Dispatch
from hybridgrid.operation.kernel_pricing import Bus
from hybridgrid.sizing.engines import kernel_store
from hybridgrid.sizing.operating import Operation, dispatch_prices
from hybridgrid.sizing.replay import Replay, replay

_Commitment = list[dict[str, Floats]]  # by period, each bank's running units

# Prices added to a missed limit, in turn, as multiples of a typical price of energy.
_RAISES = (0.15, 0.4, 1.2, 5.0, 100.0)


def replay_switching(relaxed: Operation, thorough: bool = False) -> Replay | None:
    """`thorough` also tries the controllers' choices, so as never to be worse than they are.

    Gives None if no choice that was tried keeps the targets.
    """
    found = []
    planned = _planned(relaxed)
    if planned:
        found.append(planned)
    # On a short record these cost little, and the seam of the cycle can mislead the programme.
    if thorough or not planned or relaxed.problem.hour_count < 1000:
        found += [_fixing(relaxed, running) for running in _plain_choices(relaxed)]
    replays = [
        replay(relaxed.problem, relaxed.units, "optimal", operation.dispatch)
        for operation in found
        if np.isfinite(operation.cost)
    ]
    return min(replays, key=lambda each: each.rank, default=None)


def _planned(relaxed: Operation) -> Operation | None:
    """Units from the dynamic programme, with missed limits made dearer until they are kept."""
    problem, limit_prices = relaxed.problem, relaxed.limit_prices
    for raise_by in _RAISES:
        prices = enumerate(dispatch_prices(problem, limit_prices))
        operation = _fixing(relaxed, [commit_units(_bus(relaxed, at), its) for at, its in prices])
        if np.isfinite(operation.cost):
            return operation
        missed = operation.limit_prices > 0
        raised = missed * raise_by * problem.price_scale / len(problem.system.ages)
        limit_prices = limit_prices + raised
    return None


def _bus(relaxed: Operation, index: int) -> Bus:
    system, units = relaxed.problem.system, relaxed.units
    period, store = system.periods[index], kernel_store(system, units)
    setting = Setting(units, period, system.peak_limits_kw(period))
    if not (relaxed.pricing.holds_limits or setting.peaks_kw.size):
        return Bus(system, setting, store)
    flows = relaxed.dispatch(index).flows
    peaks_kw = [c.peaks_kw(period, c.net_kw(flows[c.name])) for c in system.components]  # type: ignore[arg-type]
    held = {each.name: flows[each.name] for each in system.stores if each.name != store}
    return Bus(system, setting._replace(peaks_kw=np.concatenate(peaks_kw)), store, held)


def _plain_choices(relaxed: Operation) -> Iterator[_Commitment]:
    def running(dispatch: Dispatch) -> dict[str, Floats]:
        return {n: f["running_units"] for n, f in dispatch.flows.items() if "running_units" in f}

    system = relaxed.problem.system
    yield [running(relaxed.dispatch(index)) for index in range(len(system.periods))]
    for cycles in (False, True):
        yield [running(run_controller(system, p, relaxed.units, cycles)) for p in system.periods]


def _fixing(relaxed: Operation, running_units: _Commitment) -> Operation:
    return Operation(
        relaxed.problem,
        relaxed.pricing,
        relaxed.units,
        relaxed.limit_prices,
        tolerance=1e-5,
        running_units=running_units,
    )
