"""Unit commitment: which gensets to run in each hour, knowing the future.

A dynamic programme over a grid of battery levels, whose choices in each hour are the sets of
running units. It is not exact: the units that it picks are then dispatched exactly, and the
result is judged against the LP relaxation's bound.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats
from hybridgrid.components.forms import SwitchedUnits
from hybridgrid.operation.kernel import KernelStore, Market, merit_order, retained
from hybridgrid.operation.kernel_pricing import Bus

_LEVELS = 33
_MOST_CHOICES = 120
_OVERLAP_HOURS = 168


class _Choices(NamedTuple):
    """The sets of running units to choose from."""

    fixed_price: Floats  # of an hour at minimum load
    least_kw: Floats
    free_kw: Floats  # (choice, supply), above minimum load; -1 for supplies that are not gensets
    surplus_from_kw: Floats  # with less than this wanted, a unit could be stopped


def commit_units(bus: Bus, prices: Floats) -> dict[str, Floats]:
    """Each bank's running units in each step, for a bus built without them."""
    units, period, *_ = bus.setting
    forms = {c.name: c.form(units, period, prices, 0.0) for c in bus.system.components}
    banks = {name: form for name, form in forms.items() if isinstance(form, SwitchedUnits)}
    count, unit_kw, least_kw, per_hour, per_kwh = (
        np.array([b[:5] for b in banks.values()]).reshape(-1, 5).T
    )
    counts = _unit_sets(count.astype(int), per_kwh)
    if len(counts) == 1:
        return {name: np.zeros(period.steps) for name in banks}
    rows = [bus.supplies[name][1].start for name in banks]
    free_kw = np.full((len(counts), bus.capacity_kw.shape[0]), -1.0)
    free_kw[:, rows] = counts * (unit_kw - least_kw)
    largest_kw = np.where(counts > 0, unit_kw, 0).max(axis=1)
    choices = _Choices(
        counts @ (per_hour + per_kwh * least_kw),
        counts @ least_kw,
        free_kw,
        counts @ unit_kw - largest_kw,
    )
    market = bus.market(prices)
    market.price[rows] = np.outer(per_kwh, period.hours.weight)  # running hours are in the choices
    chosen = _choose(market, merit_order(market.price), period.hours.weight, bus.store, choices)
    return dict(zip(banks, np.ascontiguousarray(counts[chosen].T), strict=True))


def _unit_sets(units: np.ndarray, price_per_kwh: Floats) -> Floats:
    """Every set of running units, or if too many, those that start the types in merit order."""
    if np.prod(units + 1.0) <= _MOST_CHOICES:
        return np.array(list(itertools.product(*(range(count + 1) for count in units))), float)
    sets, running = [np.zeros(units.size)], np.zeros(units.size)
    for kind in np.argsort(price_per_kwh):
        steps = np.linspace(0, units[kind], min(units[kind], _MOST_CHOICES // units.size) + 1)
        for count in steps[1:].round():
            running[kind] = count
            sets.append(running.copy())
    return np.array(sets)


@njit(cache=True, nogil=True, error_model="numpy")
def _list_pieces(
    market: Market,
    order: np.ndarray,
    weight: Floats,
    store: KernelStore,
    choices: _Choices,
    hour: int,
    pieces: Floats,
) -> int:
    """Fill `pieces` with the hour's cost as straight pieces of the change in stored energy.

    A row is: least change, most change, cost at the least, slope, and the choice of units.
    """
    needed, power, efficiency = market.demand_kw[hour], store.power_kw, store.efficiency
    wear, count = market.wear_price[hour], 0
    kwh_in, kwh_out = (
        market.duration_hours[hour] * efficiency,
        market.duration_hours[hour] / efficiency,
    )
    for choice in range(choices.least_kw.size):
        wanted = needed + power - market.capacity_kw[0, hour]
        if choice > 0 and choices.surplus_from_kw[choice] >= wanted:
            continue
        top, cost = 0.0, choices.fixed_price[choice] * weight[hour]
        for supply in order[hour]:
            size = choices.free_kw[choice, supply]
            size = market.capacity_kw[supply, hour] if size < 0 else size
            bottom, top = top, top + size + (choices.least_kw[choice] if supply == 0 else 0.0)
            price = market.price[supply, hour]
            for low, high, rate, slope in (
                (max(bottom, needed - power), min(top, needed), kwh_out, price - wear),
                (max(bottom, needed), min(top, needed + power), kwh_in, price),
            ):
                if high > low or (high == low == needed and top > bottom):
                    pieces[count, 0], pieces[count, 1] = (
                        (low - needed) * rate,
                        (high - needed) * rate,
                    )
                    pieces[count, 2] = cost + price * (low - bottom) + wear * max(needed - low, 0.0)
                    pieces[count, 3], pieces[count, 4] = slope / rate, choice
                    count += 1
            cost += price * (top - bottom)
            if top >= needed + power:
                break
    return count


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _best_move(
    pieces: Floats, count: int, kept_kwh: float, energy_kwh: float, future: Floats
) -> tuple[float, float, int]:
    """The least cost from here on, the charge it leaves, and the choice of units."""
    best, best_kwh, best_choice = np.inf, kept_kwh, 0
    per_kwh = (_LEVELS - 1) / energy_kwh if energy_kwh > 0 else 0.0
    for piece in range(count):
        start = kept_kwh + pieces[piece, 0]
        low, high = max(start, 0.0), min(kept_kwh + pieces[piece, 1], energy_kwh)
        if low <= high:
            for level in (high, low):
                below = min(int(level * per_kwh), _LEVELS - 2)
                ahead = future[below] + (level * per_kwh - below) * (
                    future[below + 1] - future[below]
                )
                cost = pieces[piece, 2] + pieces[piece, 3] * (level - start) + ahead
                if cost < best:
                    best, best_kwh, best_choice = cost, level, int(pieces[piece, 4])
    return (best if count else future[0]), best_kwh, best_choice


@njit(cache=True, nogil=True, error_model="numpy")
def _choose(
    market: Market, order: np.ndarray, weight: Floats, store: KernelStore, choices: _Choices
) -> np.ndarray:
    hours, energy = weight.size, store.energy_kwh
    pieces = np.empty((2 * choices.free_kw.size, 5))
    # The cost from each hour's end on. Both passes overlap the seam, to close the cycle.
    future, ahead = np.zeros((hours, _LEVELS)), np.zeros(_LEVELS)
    for step in range(hours + _OVERLAP_HOURS - 1 if energy > 0 else -1, -1, -1):
        hour = step % hours
        future[hour] = ahead
        ahead_of_hour = future[hour]
        count = _list_pieces(market, order, weight, store, choices, hour, pieces)
        retention = retained(store.retention, market.duration_hours[hour])
        for level in range(_LEVELS):
            stored = energy * level / (_LEVELS - 1)
            ahead[level] = _best_move(pieces, count, stored * retention, energy, ahead_of_hour)[0]
            if market.reserve_kw.size:
                ready_kw = min(store.power_kw, stored * store.efficiency)
                ahead[level] += market.shortage_price[hour] * max(
                    market.reserve_kw[hour] - ready_kw, 0
                )
    chosen, stored = np.zeros(hours, np.int64), 0.0
    for step in range(-_OVERLAP_HOURS, hours):
        hour = step % hours
        count = _list_pieces(market, order, weight, store, choices, hour, pieces)
        kept_kwh = stored * retained(store.retention, market.duration_hours[hour])
        _, stored, chosen[hour] = _best_move(pieces, count, kept_kwh, energy, future[hour])
    return chosen
