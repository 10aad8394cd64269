"""What ties a genset's hours together: its starts, its minimum run time and its store of fuel."""

import numpy as np

from hybridgrid.common.arrays import Floats, Integers
from hybridgrid.components.forms import FuelStore
from hybridgrid.components.hours import Hours
from hybridgrid.study.generator import Generator


def starts_of(running: Floats) -> Floats:
    """The units started in each step. The record's last step comes before its first."""
    return np.maximum(running - np.roll(running, 1), 0.0)


def earlier_starts(hours: Hours, min_run_hours: int) -> list[tuple[Integers, Floats]]:
    """For each lag: the step that far back, and 1 where a start in it must still be running.

    Units that run in the first step count as started long before.
    """
    steps, opens = np.arange(hours.weight.size), _opening_hours(hours)
    found: list[tuple[Integers, Floats]] = []
    for lag in range(2 * min_run_hours + 1):  # an hour has at most two steps
        then = np.maximum(steps - lag, 0)
        binds = (then > 0) & (opens - opens[then] < min_run_hours - 1e-6)
        if binds.any():
            found.append((then, binds.astype(float)))
    return found


def run_out(running: Floats, hours: Hours, min_run_hours: int) -> Floats:
    """The running units, with each start kept on for its minimum time."""
    if min_run_hours <= 1:
        return running
    counts, opens = running.tolist(), _opening_hours(hours).tolist()
    locks: list[float] = []  # when each recently started unit may stop
    for step in range(1, len(counts)):
        locks = [until for until in locks if until > opens[step] + 1e-6]
        counts[step] = max(counts[step], len(locks))
        locks += [opens[step] + min_run_hours] * int(counts[step] - counts[step - 1])
    return np.array(counts, float)


def fuel_store(genset: Generator, hours: Hours) -> FuelStore | None:
    if not (storage_l := genset.fuel_storage_l):
        return None
    is_up = hours.is_up > 0
    if genset.refuel_days:
        spell_hours = 24 * genset.refuel_days
        spells = hours.duration_hours.sum() / spell_hours
        last = max(np.ceil(spells - 0.02), 1) - 1  # a leap day brings no delivery
        due = np.minimum((_opening_hours(hours) + 1e-6) // spell_hours, last)
        delivered = np.maximum.accumulate(due * is_up)  # one that is due waits for the grid
        filled_l = np.where(np.diff(delivered, prepend=-1) > 0, storage_l, np.nan)
        # The record repeats, so a last spell that it cuts short gets only its share.
        filled_l[delivered == last] *= min(spells - last, 1.0)
    else:
        was_up = np.r_[True, is_up[:-1]]
        filled_l = np.where(is_up, np.inf, np.where(was_up, storage_l, np.nan))
    return FuelStore(storage_l, filled_l)


def _opening_hours(hours: Hours) -> Floats:
    return hours.duration_hours.cumsum() - hours.duration_hours
