"""How few and how many gensets may run in a step, for anything that goes through time in order.

A unit starts only if the fuel left would carry all running units flat out for their minimum run
time, so no later step can find a unit that must run and cannot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats
from hybridgrid.components.forms import SwitchedUnits


class Duties(NamedTuple):
    fewest: Floats  # (step, bank)
    most: Floats
    filled_l: Floats  # as `FuelStore.filled_l`, but below 0 where it is not filled
    banks: Floats  # (bank, 4): minimum run time, l an hour idle, l a kWh, l an hour flat out


def has_duties(bank: SwitchedUnits) -> bool:
    is_limited = bank.may_run is not None or bank.fuel is not None
    return bool(is_limited or bank.must_run or bank.spins or bank.min_run_hours > 1)


def duties_of(banks: Sequence[SwitchedUnits], steps: int) -> Duties:
    fewest, most, filled_l = np.empty((3, steps, len(banks)))
    for index, bank in enumerate(banks):
        may_run = 1.0 if bank.may_run is None else bank.may_run
        most[:, index] = bank.installed * may_run
        fewest[:, index] = min(bank.must_run, bank.installed) * may_run
        filled_l[:, index] = np.inf if bank.fuel is None else bank.fuel.filled_l
    rates = [
        (b.min_run_hours, b.l_per_hour, b.l_per_kwh, b.l_per_hour + b.l_per_kwh * b.unit_kw)
        for b in banks
    ]
    filled_l = np.nan_to_num(filled_l, nan=-1.0, posinf=1e30)
    return Duties(fewest, most, filled_l, np.array(rates, float).reshape(-1, 4))


@njit(cache=True, nogil=True, error_model="numpy")
def update_limits(
    duties: Duties, running: Floats, output_kw: Floats, duration: Floats, step: int, state: Floats
) -> None:
    """Bring `state` to this step, from what ran before it, which is by (bank, step).

    Its rows, each by bank, are the fewest and the most units that may run, and the fuel left.
    """
    for bank in range(duties.banks.shape[0]):
        min_run_hours, idle_l, l_per_kwh, full_l = duties.banks[bank]
        if duties.filled_l[step, bank] >= 0:
            state[2, bank] = duties.filled_l[step, bank]
        elif step:
            rate = idle_l * running[bank, step - 1] + l_per_kwh * output_kw[bank, step - 1]
            state[2, bank] -= rate * duration[step - 1]
        locked, ago_hours = 0.0, 0.0
        for then in range(step - 1 if min_run_hours > 1 else 0, 0, -1):
            ago_hours += duration[then]
            if ago_hours > min_run_hours - 1e-6:
                break
            locked += max(running[bank, then] - running[bank, then - 1], 0.0)
        most = duties.most[step, bank]
        if full_l * most * (min_run_hours + (min_run_hours > 1)) > state[2, bank]:
            # A minimum run can end part way through a step, and so last up to an hour longer.
            most = max(np.floor(state[2, bank] / full_l / (min_run_hours + (min_run_hours > 1))), 0)
        state[0, bank] = max(duties.fewest[step, bank], locked)
        state[1, bank] = max(most, locked)
