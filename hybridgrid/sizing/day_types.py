"""Sorting the days of each quarter into types, finely where a design's cost is decided.

A day is described by each source's energy, its surplus, its highest need, its outages and prices,
and by what a trial design would hold in store as it begins. That last part is what carries a calm,
dull spell from one day to the next. Types are made by splitting the most varied one in two, along
its principal axis (Boley, 1998), and are then settled by Lloyd's iterations.
"""

from typing import NamedTuple

import numpy as np

from hybridgrid.common.arrays import Floats, Integers
from hybridgrid.common.errors import fault_in
from hybridgrid.components.hours import Hours
from hybridgrid.components.system import System
from hybridgrid.resource.cube import Quarters, cell_index

# A day runs from morning to morning, so that its night draws on its own sun.
FIRST_HOUR = 7
# The trial design is also tried smaller and larger, as the optimum may be.
_SIZES = np.array([0.75, 0.87, 1.0, 1.2])
_WARM_UP_DAYS = 365


class Days(NamedTuple):
    """A record's whole days, in order. The last comes before the first."""

    hour: Integers  # (day, hour from FIRST_HOUR): its place among the record's hours
    quarter: Integers
    weight: Floats  # days of a year that each stands for

    @classmethod
    def of(cls, hours: Hours, quarters: Quarters) -> "Days":
        time = hours.time[hours.first_steps].to_numpy().astype("datetime64[h]")
        midnights = np.flatnonzero(time[:-23].astype(np.int64) % 24 == 0)
        midnights = midnights[time[midnights + 23] - time[midnights] == np.timedelta64(23, "h")]
        if not midnights.size:
            raise fault_in("method", "the record has no whole day to slice. Use the hourly method.")
        hour = np.roll(midnights[:, None] + np.arange(24), -FIRST_HOUR)
        weight = np.add.reduceat(hours.weight, hours.first_steps)[midnights]
        quarter = cell_index(time[midnights], quarters) // 24
        return cls(hour, quarter, weight * hours.weight.sum() / (24 * weight.sum()))

    def table(self, hours: Hours, by_step: Floats) -> Floats:
        return hours.by_hour(by_step)[self.hour]


def describe_weather(system: System, days: Days) -> Floats:
    """Features by (day, feature) that need no design: each series' mean and range in the day."""
    features = [np.zeros(len(days.hour))]
    for values in (system.hours.load_kw, *system.hours.series.values()):
        table = days.table(system.hours, values) / (np.abs(values).mean() or 1.0)
        features += [_soft(table.mean(axis=1)), _soft(np.ptp(table, axis=1)) / 8]
    return np.column_stack(features)


def describe_for(system: System, days: Days, units: Floats) -> Floats:
    """Features by (day, feature) under a trial design, in days of load."""
    hours, period, features = system.hours, system.periods[-1], []
    day_kwh = 24 * float(period.load_kw.mean()) or 1.0
    for component in system.components:
        if (free_kw := component.free_kw(units, period)) is not None:
            features.append(_soft(days.table(hours, free_kw).sum(axis=1) / day_kwh) / 4)
    for period in system.periods[-2:]:
        free, load = (
            days.table(hours, kw) / day_kwh
            for kw in (system.free_kw(units, period), period.load_kw)
        )
        need = np.maximum(load - free, 0)
        features += [
            _soft((need + free - load).sum(axis=1)),
            need.sum(axis=1) / 3,
            3 * need.max(axis=1),
        ]
        net = _SIZES[:, None, None] * free - load
        stores = sorted(
            (each.store(units, period) for each in system.stores), key=lambda each: each.energy_kwh
        )
        stored_kwh = np.cumsum([each.energy_kwh * each.discharge_efficiency for each in stores])
        round_trips = [each.charge_efficiency * each.discharge_efficiency for each in stores]
        for kwh, round_trip in dict(zip(stored_kwh, round_trips, strict=True)).items() or [(0, 1)]:
            features += _spells(net, _SIZES * kwh / day_kwh, round_trip)
    for component in system.components if system.stores else ():
        for prices in (component.series(hours, key) for key in component.prices):
            by_block = days.table(hours, prices).reshape(-1, 8, 3).mean(axis=2)
            features += [*(by_block.T / (8 * np.abs(prices).mean() or 1.0))]
    down = 1 - days.table(hours, hours.is_up)
    if down.any():
        at_risk = (down * (need + load / 4)).reshape(-1, 6, 4).sum(axis=2)
        features += [*(4 * at_risk.T), 4 * at_risk.sum(axis=1)]
    return np.column_stack([*features, describe_weather(system, days) / 8])


def _soft(values: Floats) -> Floats:
    """A difference matters less, the more there already is."""
    return 0.3 * np.arcsinh(values / 0.3)


def _spells(net: Floats, capacity: Floats, round_trip: float) -> list[Floats]:
    """How a store fares from day to day: each day's shortfall, and its level on the way to one."""
    surplus, need = (np.maximum(way * net, 0).sum(axis=2).T for way in (round_trip, -1))
    count = len(need)
    opening, closing, level = np.empty_like(need), np.empty_like(need), capacity / 2
    for day in range(-min(_WARM_UP_DAYS, count), count):
        opening[day] = level
        closing[day] = level = np.maximum(np.minimum(level + surplus[day], capacity) - need[day], 0)
    fills = opening + surplus >= capacity
    short = np.maximum(need - np.where(fills, capacity, opening + surplus), 0)
    in_spell, matters = np.empty(need.shape, bool), np.zeros(capacity.size, bool)
    for day in (*range(min(_WARM_UP_DAYS, count))[::-1], *range(count)[::-1]):
        in_spell[day] = matters | (short[day] > 0)
        matters = in_spell[day] & ~fills[day]
    # The rarer the spells, the more each of them decides.
    rarity = 0.25 / np.sqrt(np.maximum(in_spell.mean(axis=0), 0.02))
    parts = (opening * (in_spell & ~fills), closing * in_spell, short, 0.2 * in_spell)
    return [column for part in parts for column in (part * rarity).T]


def sort_into_types(days: Days, features: Floats, most: int) -> Integers:
    """Each day's type, numbered quarter by quarter."""

    def best_split(members: Integers) -> tuple[float, Integers]:
        """How much of the variance the best split removes, and the days that it sets apart."""
        if members.size < 2:
            return 0.0, members
        weight = days.weight[members, None]
        centred = features[members] - np.average(features[members], 0, weight[:, 0])
        axis = centred[(centred**2).sum(axis=1).argmax()]
        for _ in range(8):  # the power method
            axis = (centred @ axis) @ (centred * weight)
            axis /= np.abs(axis).max() or 1.0
        order = np.argsort(centred @ axis, kind="stable")
        sums, below = (
            np.cumsum(each[order], axis=0)[:-1] for each in (centred * weight, weight[:, 0])
        )
        gains = (sums**2).sum(axis=1) * (1 / below + 1 / (weight.sum() - below))
        return float(gains.max()), members[order[gains.argmax() + 1 :]]

    types = np.unique(days.quarter, return_inverse=True)[1]
    splits = [best_split(np.flatnonzero(types == each)) for each in range(types.max() + 1)]
    while len(splits) < most:
        widest = int(np.argmax([gain for gain, _ in splits]))
        gain, apart = splits[widest]
        if gain < 1e-12:
            break
        types[apart] = len(splits)
        splits.append(best_split(apart))
        splits[widest] = best_split(np.flatnonzero(types == widest))
    for quarter in np.unique(days.quarter):
        own = np.flatnonzero(days.quarter == quarter)
        for _ in range(5):
            members = (types[own] == np.unique(types[own])[:, None]) * days.weight[own]
            centres = members @ features[own] / members.sum(axis=1, keepdims=True)
            types[own] = ((centres**2).sum(axis=1) - 2 * features[own] @ centres.T).argmin(axis=1)
    return np.unique(days.quarter * len(splits) + types, return_inverse=True)[1]
