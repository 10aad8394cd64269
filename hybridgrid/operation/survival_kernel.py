"""The chance of losing the critical load in each hour of an outage: a Markov chain, run forward.

The state is the count of working gensets of each type, as in NREL REopt's backup reliability model.
Charge and fuel depend on when sets failed, so each state carries several paths, each with its
probability, charge and fuel. Paths that reach one state with alike levels are merged at their mean.
REopt rounds the charge to a bin every hour; here nothing is rounded, so the result is exact when no
set can fail, and when there is neither a store nor a limit on fuel.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats, Integers

# A branch less likely than this is taken to lose every set that can fail, which errs low.
NEGLIGIBLE = 1e-10
_UNLIKELY = 1e-4  # such paths are merged more coarsely
_NOISE_KW = 1e-7


class Chain(NamedTuple):
    """By state. In state 0, every set that can fail has failed."""

    firm_kw: Floats  # of the working sets whose fuel has no limit
    working: Floats  # (state, tank): those whose fuel has
    first_chance: Floats
    next_states: Integers  # (state, rank), the likeliest first
    next_chances: Floats


class Reservoirs(NamedTuple):
    """The stores, in order of priority, and then the fuel tanks, in order of use."""

    bins_per_unit: Floats  # by reservoir: paths are alike if `level * this` has one whole part
    bins: int
    stores: Floats  # rows of: kWh, kW in, kW out, efficiency in, efficiency out, retention
    tanks: Floats  # rows of: a set's kW, its least kW, its litres an hour, and litres a kWh


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"nnan", "nsz", "contract", "arcp"})
def chance_of_loss(
    net_kw: Floats,
    opening: Floats,
    starts: Integers,
    chain: Chain,
    reservoirs: Reservoirs,
    held_share: float,
    hours: int,
) -> tuple[Floats, int]:
    """By (start, hour of the outage), the chance that load is first lost then; and the steps run.

    `net_kw` is the critical load less free output, over one cycle of hours, and `opening` the
    levels by (hour, reservoir). Limited fuel is burnt to keep the stores at `held_share` of full.
    """
    firm_kw, working, first_chance, next_states, next_chances = chain
    bins_per_unit, bins, stores, tanks = reservoirs
    states, store_count, size = firm_kw.size, len(stores), bins_per_unit.size
    cells = bins**size
    lost, steps = np.zeros((starts.size, hours)), 0
    place = np.full(states * cells, -1, np.int32)  # of the merged path, by (state, cell)
    room = states * cells
    state, chance, level = np.empty(room, np.int64), np.empty(room), np.empty((room, size))
    key, merged_chance, merged = np.empty(room, np.int64), np.empty(room), np.empty((room, size))
    merged_state = np.empty(room, np.int64)

    # Nested, since numba would count references to each array passed to a function, every hour.
    def burn_fuel(path: int, short_kw: float) -> float:
        """Run the sets that draw on tanks, and give what is still missing."""
        wanted_kw = short_kw
        for s in range(store_count):
            above_kwh = level[path, s] - held_share * stores[s, 0]
            if above_kwh > 0:
                wanted_kw -= min(stores[s, 2], above_kwh * stores[s, 4])
            else:
                wanted_kw += min(stores[s, 1], -above_kwh / stores[s, 3])
        for t in range(len(tanks)):
            count, fuel_l = working[state[path], t], level[path, store_count + t]
            if wanted_kw <= _NOISE_KW or count == 0:
                continue
            unit_kw, least_kw, idle_l, per_kwh = tanks[t, 0], tanks[t, 1], tanks[t, 2], tanks[t, 3]
            running = min(np.ceil(wanted_kw / unit_kw - 1e-9), count)
            output_kw = min(max(wanted_kw, running * least_kw), running * unit_kw)
            burnt_l = running * idle_l + output_kw * per_kwh
            if burnt_l > fuel_l + 1e-9:  # the most that the rest sustains for the whole hour
                running = np.floor(fuel_l / (idle_l + unit_kw * per_kwh))
                output_kw = running * unit_kw
                burnt_l = running * idle_l + output_kw * per_kwh
                spare_l = fuel_l - (running + 1) * idle_l
                if spare_l > per_kwh * max(output_kw, (running + 1) * least_kw):
                    output_kw, burnt_l = spare_l / per_kwh, fuel_l
            level[path, store_count + t] = max(fuel_l - burnt_l, 0.0)
            wanted_kw, short_kw = wanted_kw - output_kw, short_kw - output_kw
        return short_kw

    def is_served(path: int, short_kw: float) -> bool:
        for s in range(store_count):
            level[path, s] *= stores[s, 5]
        if len(tanks):
            short_kw = burn_fuel(path, short_kw)
        for turn in range(store_count):
            if short_kw <= 0:
                s = turn
                room_kw = (stores[s, 0] - level[path, s]) / stores[s, 3]
                flow_kw = min(-short_kw, stores[s, 1], room_kw)
                level[path, s] += flow_kw * stores[s, 3]
                short_kw += flow_kw
            else:
                s = store_count - 1 - turn if held_share == 1 else turn
                flow_kw = min(short_kw, stores[s, 2], level[path, s] * stores[s, 4])
                level[path, s] = max(level[path, s] - flow_kw / stores[s, 4], 0.0)
                short_kw -= flow_kw
        return short_kw <= _NOISE_KW

    def fail_and_merge(paths: int) -> int:
        """Let an hour's failures happen. Gives the new number of paths."""
        found = 0
        for path in range(paths):
            cell, left, now = 0, chance[path], state[path]
            if left == 0:
                continue
            mask = ~3 if left < _UNLIKELY else ~0  # which joins four bins, or none
            for r in range(size):
                own = min(int(level[path, r] * bins_per_unit[r]), bins - 1)
                cell = cell * bins + (own & mask)
            for rank in range(states):
                then, branch = next_states[now, rank], chance[path] * next_chances[now, rank]
                if branch < NEGLIGIBLE:
                    then, branch = 0, left
                left -= branch
                at = place[then * cells + cell]
                if at < 0:
                    at, found = found, found + 1
                    key[at], merged_state[at], merged_chance[at] = then * cells + cell, then, 0.0
                    place[key[at]] = at
                    for r in range(size):
                        merged[at, r] = 0.0
                merged_chance[at] += branch
                for r in range(size):
                    merged[at, r] += branch * level[path, r]
                if left <= 1e-15 * chance[path]:
                    break
        for at in range(found):
            place[key[at]], state[at], chance[at] = -1, merged_state[at], merged_chance[at]
            for r in range(size):
                level[at, r] = merged[at, r] / merged_chance[at]
        return found

    for row, hour in enumerate(starts):
        paths = states
        for path in range(paths):
            state[path], chance[path] = path, first_chance[path]
            for r in range(size):
                level[path, r] = opening[hour, r]
        for elapsed in range(hours):
            if states > 1:
                paths = fail_and_merge(paths)
            steps, is_over = steps + paths, True
            for path in range(paths):
                if is_served(path, net_kw[hour] - firm_kw[state[path]]):
                    is_over = False
                else:
                    lost[row, elapsed] += chance[path]
                    chance[path] = 0.0
            if is_over:
                break
            hour = hour + 1 if hour + 1 < net_kw.size else 0
    return lost, steps
