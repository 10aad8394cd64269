"""Exact optimal dispatch of one battery, as a one-dimensional convex dynamic programme.

The least cost of arriving at each state of charge is convex and piecewise linear, and is held as
a sorted list of (slope, length) segments. The forward pass merges in each hour's merit order, and
trims what falls below empty or above full. The backward pass recovers the dispatch and its dual
prices: the marginal price at the bus, and the value of stored energy.

Among equally cheap dispatches it takes the one that an operator would: the battery charges as soon
as it can, gives before fuel is burnt, keeps the reserve, and is never cycled for nothing.
"""

import threading
from typing import NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats
from hybridgrid.common.sums import dot

# Breaks ties in price, so that equally cheap dispatches never cycle the battery or shed load.
_TIE = 1e-12
_NOISE_KW = 1e-9
_ONE = np.uint64(1)  # numba spends no time on the sign of an unsigned index
# Keeps the working arrays: on a long record, fresh memory costs as much as the sweep.
_THREAD = threading.local()


class Market(NamedTuple):
    """Each hour's demand, and the supplies that can meet it. No price is negative.

    Among equal prices the earlier supply is used first. Supplies cover the demand in every hour.
    """

    demand_kw: Floats  # (hour)
    capacity_kw: Floats  # (supply, hour)
    price: Floats  # (supply, hour)
    wear_price: Floats  # (hour), on each kWh discharged
    reserve_kw: Floats  # (hour), what the battery should be able to give; empty for no reserve
    shortage_price: Floats  # (hour), on each kW of that which it cannot give
    duration_hours: Floats  # (hour), below 1 for each part of an hour that an outage divides


class KernelStore(NamedTuple):
    """A battery as the kernel sees it. Charge is counted from its lowest allowed level."""

    energy_kwh: float
    power_kw: float
    efficiency: float  # one way
    retention: float  # share of the charge kept for an hour
    holds_charge: bool = False  # among equal dispatches it gives late, to be ready for an outage


class Sweep(NamedTuple):
    """A dispatch, and the prices that prove it optimal."""

    supply_kw: Floats  # (supply, hour)
    charge_kw: Floats  # negative when discharging
    stored_kwh: Floats  # at each hour's end
    bus_price: Floats
    stored_value: Floats  # of a kWh in store at each hour's end
    reserve_value: Floats  # of a kWh in store at each hour's start, for the reserve alone
    cost: float
    end_slope: float  # of the cost, as the charge at start and end rises
    missing_kwh: float  # how far the end falls short of the charge asked for


def sweep(
    market: Market, store: KernelStore, first: int, end_kwh: float, missing_price: float
) -> Sweep:
    """Dispatch every hour once, from hour `first` round to it again, from and to `end_kwh`."""
    supplies, hours = market.price.shape
    room = hours * (supplies + 3) + 2
    if getattr(_THREAD, "scratch", np.empty((0, 0))).shape[1] < room:
        _THREAD.scratch = np.empty((9, room))
    return _sweep(market, store, first, end_kwh, missing_price, _THREAD.scratch)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _untied(price: float, supply: int) -> float:
    return price * (1 + _TIE * supply) + _TIE * supply


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def retained(retention: float, duration_hours: float) -> float:
    """The share of the charge that is kept through a step."""
    return retention if duration_hours == 1 else retention**duration_hours


@njit(cache=True, nogil=True, error_model="numpy")
def merit_order(price: Floats) -> np.ndarray:
    """The supplies from cheapest to dearest, by (hour, place)."""
    supplies, hours = price.shape
    order = np.empty((hours, supplies), np.uint8)
    for hour in range(hours):
        for supply in range(supplies):
            place, offer = supply, _untied(price[supply, hour], supply)
            while place > 0:
                before = order[hour, place - 1]
                if _untied(price[before, hour], before) <= offer:
                    break
                order[hour, place] = before
                place -= 1
            order[hour, place] = supply
    return order


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    market: Market,
    store: KernelStore,
    first: int,
    end_kwh: float,
    missing_price: float,
    scratch: Floats,
) -> Sweep:
    supplies, hours = market.price.shape
    below_kw = scratch[8, : supplies * hours].reshape(supplies, hours)
    _stack(market, below_kw)
    charge_kw, stored_kwh, stored_value = np.zeros(hours), np.zeros(hours), np.zeros(hours)
    reserve_value = np.zeros(market.reserve_kw.size)
    end_slope = missing_kwh = 0.0
    if store.energy_kwh > 0 or store.power_kw > 0:
        own_end = np.zeros(hours + 1, np.uint64)
        missing_kwh, end_value = _forward(
            market, store, first, end_kwh, missing_price, below_kw, scratch, own_end
        )
        path = charge_kw, stored_kwh, stored_value, reserve_value
        end_slope = end_value - _backward(
            market, store, first, end_kwh - missing_kwh, end_value, scratch, own_end, path
        )
    supply_kw = _supply_kw(market, below_kw, charge_kw)
    return Sweep(
        supply_kw,
        charge_kw,
        stored_kwh,
        _bus_price(market, store, below_kw, stored_value),
        stored_value,
        reserve_value,
        _cost(market, store, supply_kw, charge_kw, stored_kwh, first, end_kwh)
        + missing_kwh * missing_price,
        end_slope,
        missing_kwh,
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _stack(market: Market, below_kw: Floats) -> None:
    """Fill in the capacity that is cheaper than each supply. Unlike a sort, this has no branch."""
    price, capacity = market.price, market.capacity_kw
    below_kw[:] = 0.0
    for later in range(price.shape[0]):
        for earlier in range(later):
            one, other = price[earlier], price[later]
            own_kw, others_kw = capacity[earlier], capacity[later]
            below_one, below_other = below_kw[earlier], below_kw[later]
            for hour in range(one.size):
                is_first = _untied(one[hour], earlier) <= _untied(other[hour], later)
                below_other[hour] += own_kw[hour] * is_first
                below_one[hour] += others_kw[hour] * (not is_first)


@njit(cache=True, nogil=True, error_model="numpy")
def _forward(
    market: Market,
    store: KernelStore,
    first: int,
    end_kwh: float,
    missing_price: float,
    below_kw: Floats,
    scratch: Floats,
    own_end: np.ndarray,
) -> tuple[float, float]:
    """Gives the charge that cannot be had by the end, and the slope of the cost there."""
    demand, capacity, price, wear_price, reserve_kw, shortage_price, duration = market
    energy, power, efficiency, _, holds_charge = store
    supplies, hours = price.shape
    has_reserve, loss = reserve_kw.size > 0, 1 / efficiency
    # `own_*` say where each hour's segments landed in the merged list: enough to undo the merge.
    slope, length, own_start, own_length = scratch[0], scratch[1], scratch[2], scratch[3]
    least_move, empty_slope, full_slope = scratch[4], scratch[5], scratch[6]
    reserve_slope = scratch[7]
    new_slope, new_length = np.empty(2 * supplies + 1), np.empty(2 * supplies + 1)
    head = tail = owned = np.uint64(0)
    lowest = highest = end_kwh

    for step in range(hours):
        hour = np.uint64(step + first if step + first < hours else step + first - hours)
        if head > np.uint64(256) + tail - head:  # slide back, to stay in the processor's cache
            for at in range(head, tail):
                slope[at - head], length[at - head] = slope[at], length[at]
            head, tail = np.uint64(0), tail - head
        if has_reserve:  # cheapen the charge that the reserve needs, if only by a tie
            needed_kwh, found = min(reserve_kw[hour], power) * loss - lowest, -np.inf
            index = head
            while needed_kwh > 0 and index < tail:
                found = slope[index]
                if length[index] > needed_kwh:
                    moved = tail
                    while moved > index:
                        slope[moved], length[moved] = slope[moved - _ONE], length[moved - _ONE]
                        moved -= _ONE
                    length[index + _ONE] -= needed_kwh
                    length[index] = needed_kwh
                    tail += _ONE
                slope[index] -= shortage_price[hour] * efficiency + _TIE / 256 * (1 + abs(found))
                needed_kwh -= length[index]
                index += _ONE
            reserve_slope[step] = np.inf if needed_kwh > 0 else found
        if store.retention < 1:
            retention = retained(store.retention, duration[hour])
            lowest *= retention
            highest *= retention
            for at in range(head, tail):
                slope[at] /= retention
                length[at] *= retention

        # This hour's segments: first discharging less, then charging more.
        per_hour = 1 / duration[hour]
        kwh_in, kwh_out = duration[hour] * efficiency, duration[hour] * loss  # for a kW at the bus
        needed, wear = demand[hour], wear_price[hour] * per_hour
        count, dischargeable = np.uint64(0), 0.0
        if has_reserve and power > needed:
            new_slope[0], new_length[0] = -wear * efficiency - _TIE, (power - needed) * kwh_out
            count, dischargeable = _ONE, new_length[0]
        for supply in range(supplies):
            bottom = below_kw[supply, hour]
            top = bottom + capacity[supply, hour]
            tied = _untied(price[supply, hour] * per_hour, supply)
            saving = (tied * (1 - _TIE / 16) - wear - _TIE / 16) * efficiency
            displaced = min(top, needed) - max(bottom, needed - power)
            # Without a reserve to hold, a discharge that saves nothing is never wanted.
            is_wanted = (displaced > 0) & ((saving > 0) | has_reserve)
            new_slope[count], new_length[count] = saving, displaced * kwh_out
            dischargeable += displaced * kwh_out * is_wanted
            count += np.uint64(is_wanted)
            drawn = min(top, needed + power) - max(bottom, needed)
            new_slope[count], new_length[count] = tied * loss, -drawn * kwh_in  # marked by its sign
            count += np.uint64(drawn > 0)
        least_move[step] = -dischargeable
        lowest -= dischargeable
        highest -= dischargeable

        for new in range(count):
            added, added_kwh = new_slope[new], abs(new_length[new])
            index, position = head, lowest
            while index < tail and slope[index] < added:
                position += length[index]
                index += _ONE
            if index == tail or slope[index] != added:
                moved = tail
                while moved > index:
                    slope[moved], length[moved] = slope[moved - _ONE], length[moved - _ONE]
                    moved -= _ONE
                slope[index], length[index] = added, 0.0
                tail += _ONE
            # Segments are used from the lowest up. So charging goes after older ones of its slope,
            # and holding back goes before them: charge early, and discharge early.
            position += length[index] * (holds_charge or new_length[new] < 0)
            for before in range(owned - new, owned):
                own_start[before] += added_kwh * (
                    own_start[before] + own_length[before] / 2 > position
                )
            own_start[owned], own_length[owned] = position, added_kwh
            owned += _ONE
            length[index] += added_kwh
            highest += added_kwh
        own_end[step + 1] = owned

        trimmed = -np.inf
        while lowest < 0 and head < tail:
            trimmed = slope[head]
            if length[head] > -lowest:
                length[head] += lowest
                break
            lowest += length[head]
            head += _ONE
        empty_slope[step], lowest = trimmed, max(lowest, 0.0)
        trimmed = np.inf
        while highest > energy and head < tail:
            trimmed = slope[tail - _ONE]
            if length[tail - _ONE] > highest - energy:
                length[tail - _ONE] -= highest - energy
                break
            highest -= length[tail - _ONE]
            tail -= _ONE
        full_slope[step], highest = trimmed, min(highest, energy)

    if end_kwh - highest > _NOISE_KW * (1 + energy):
        return end_kwh - highest, missing_price
    end_value, position = missing_price, lowest
    for at in range(head, tail):
        end_value = slope[at]
        position += length[at]
        if position > end_kwh + _NOISE_KW:
            break
    return 0.0, end_value


@njit(cache=True, nogil=True, error_model="numpy")
def _backward(
    market: Market,
    store: KernelStore,
    first: int,
    stored: float,
    value: float,
    scratch: Floats,
    own_end: np.ndarray,
    path: tuple[Floats, Floats, Floats, Floats],
) -> float:
    """Fill in the store's `path` from its last charge and value. Gives its first value."""
    charge_kw, stored_kwh, stored_value, reserve_value = path
    own_start, own_length, least_move = scratch[2], scratch[3], scratch[4]
    empty_slope, full_slope, reserve_slope = scratch[5], scratch[6], scratch[7]
    duration, shortage_price = market.duration_hours, market.shortage_price
    hours, efficiency, loss = charge_kw.size, store.efficiency, 1 / store.efficiency
    for back in range(hours):
        step = np.uint64(hours - 1 - back)
        hour = np.uint64(first - 1 - back if back < first else first - 1 - back + hours)
        move = least_move[step]
        for own in range(own_end[step], own_end[step + _ONE]):
            move += min(max(stored - own_start[own], 0.0), own_length[own])
        charge = max(move * loss, move * efficiency) / duration[hour]
        value = min(max(value, empty_slope[step]), full_slope[step])
        charge_kw[hour] = charge if abs(charge) >= _NOISE_KW else 0.0
        stored_kwh[hour], stored_value[hour] = stored, value
        stored -= move
        if store.retention < 1:
            retention = retained(store.retention, duration[hour])
            stored, value = stored / retention, value * retention
        stored = min(max(stored, 0.0), store.energy_kwh)
        if reserve_value.size:
            reward = shortage_price[hour] * efficiency
            reserve_value[hour] = min(max(reserve_slope[step] - value, 0.0), reward)
            value += reserve_value[hour]
    return value


@njit(cache=True, nogil=True, error_model="numpy")
def _supply_kw(market: Market, below_kw: Floats, charge_kw: Floats) -> Floats:
    demand, supply_kw = market.demand_kw, np.empty(below_kw.shape)
    for supply in range(below_kw.shape[0]):
        below, capacity, used_kw = below_kw[supply], market.capacity_kw[supply], supply_kw[supply]
        for hour in range(demand.size):
            used = min(demand[hour] + charge_kw[hour] - below[hour], capacity[hour])
            used_kw[hour] = used if used > _NOISE_KW else 0.0
    return supply_kw


@njit(cache=True, nogil=True, error_model="numpy")
def _bus_price(market: Market, store: KernelStore, below_kw: Floats, value: Floats) -> Floats:
    """What the store would pay or ask, within the prices at its full power either way."""
    demand, power, hours = market.demand_kw, store.power_kw, value.size
    low, idle, high, all_kw = np.zeros(hours), np.zeros(hours), np.zeros(hours), np.zeros(hours)
    for supply in range(below_kw.shape[0]):
        below, capacity, price = below_kw[supply], market.capacity_kw[supply], market.price[supply]
        for hour in range(hours):
            low[hour] = max(low[hour], price[hour] * (below[hour] < demand[hour] - power))
            idle[hour] = max(idle[hour], price[hour] * (below[hour] < demand[hour]))
            high[hour] = max(high[hour], price[hour] * (below[hour] < demand[hour] + power))
            all_kw[hour] += capacity[hour]
    duration, wear_price, loss = market.duration_hours, market.wear_price, 1 / store.efficiency
    for hour in range(hours):
        worth = value[hour] * duration[hour]
        found = min(max(idle[hour], worth * store.efficiency), worth * loss + wear_price[hour])
        found = max(found, low[hour])
        idle[hour] = found if all_kw[hour] < demand[hour] + power else min(found, high[hour])
    return idle


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "nsz"})
def _cost(
    market: Market,
    store: KernelStore,
    supply_kw: Floats,
    charge_kw: Floats,
    stored_kwh: Floats,
    first: int,
    first_kwh: float,
) -> float:
    cost = dot(supply_kw.ravel(), market.price.ravel())
    wear_price, reserve_kw, shortage_price = market[3:6]
    for hour in range(charge_kw.size):
        cost -= wear_price[hour] * min(charge_kw[hour], 0.0)
    for hour in range(reserve_kw.size):
        stored = first_kwh if hour == first else stored_kwh[hour - 1]
        short_kw = reserve_kw[hour] - min(store.power_kw, stored * store.efficiency)
        cost += shortage_price[hour] * max(short_kw, 0.0)
    return cost
