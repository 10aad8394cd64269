"""The monthly import peaks that make a period cheapest, by nested Benders cuts (Birge, 1985).

The kernel takes the peaks as given. Months are tied only by the charge that one leaves to the
next, so one sweep's dual prices give each month a cut of its own, in its peak and its opening and
closing charge. A small LP over those cuts proposes the next peaks. Its own duals blend the sweeps'
prices into ones at which no other peaks are cheaper, so their cut needs no peaks at all.

Dual prices are feasible for every design and project year. So the last few are kept, and for a
similar design or year they usually name the best peaks before any sweep is made.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats, Integers
from hybridgrid.common.clock import Clock
from hybridgrid.components.grid import Demand
from hybridgrid.operation.kernel import KernelStore, Market, retained
from hybridgrid.operation.simplex import solve_warm, warm_solver

_KEPT = 8  # sweeps' prices for each month


class StepPrices(NamedTuple):
    """A dual solution, as in `Sweep`."""

    bus_price: Floats
    stored_value: Floats
    reserve_value: Floats


class PeakCuts:
    """For one run of hours. Prices are kept per unit of the bill's own price."""

    def __init__(self, market: Market, demand: Demand) -> None:
        months, steps = demand.charge.size, market.demand_kw.size
        self._starts = np.searchsorted(demand.month, np.arange(months + 1))
        self._kept = StepPrices(
            *(np.zeros((_KEPT, size)) for size in (steps, steps, market.reserve_kw.size))
        )
        self._shares = np.zeros((_KEPT, months))
        self._idle = np.full((_KEPT, months), np.inf)  # solves since each cut last bound
        self._cuts = np.zeros((_KEPT, months, 4))
        self._highs = warm_solver()
        self._basis: Any = None
        # Each cut's columns: its month's cost, peak, opening charge and closing charge.
        month = np.arange(months)
        columns = np.c_[month, months + month, 2 * months + month - 1, 2 * months + month]
        columns[0, 2] += months if months > 1 else 2  # a lone month's are one, so a spare takes 0
        self._columns = np.tile(columns.ravel(), _KEPT).astype(np.int32)

    @property
    def is_empty(self) -> bool:
        return bool(np.isinf(self._idle).all())

    def begin(self, market: Market, store: KernelStore, demand: Demand) -> None:
        """Restate the cuts for another design, year or set of prices."""
        self._case = market, store, demand
        self._restate(~np.isinf(self._idle))

    def add(self, prices: StepPrices) -> None:
        """Each month's new cut takes the place of the one that has been slack longest."""
        places, months = self._idle.argmax(axis=0), np.arange(self._idle.shape[1])
        for kept, new in zip(self._kept, prices, strict=True):
            _keep(kept, new, self._case[2].bill_price, places, self._starts)
        self._idle[places, months] = 0
        self._restate(np.arange(_KEPT)[:, None] == places)

    def solve(self) -> tuple[float, Floats]:
        """A lower bound on the kernel's cost with the demand charges, and its peaks."""
        market, store, demand = self._case
        cuts, months, is_unknown = self._cuts, demand.charge.size, np.isinf(self._idle)
        # Scaled, and less what no choice changes, to suit HiGHS's tolerances.
        kw = max(market.capacity_kw[-1].max(), store.power_kw, 1e-9) / 100
        money = kw * demand.charge.max()
        lower = np.where(is_unknown, -np.inf, cuts[..., 0])
        base, values = lower.max(axis=0), cuts * (-kw / money)
        values[..., 0] = 1
        if months == 1:
            values[..., 3] += values[..., 2]
            values[..., 2] = 0
        limits = np.array(
            [[1, 0, 0, 0], [-np.inf, 0, 0, 0], [np.inf, demand.most_kw, store.energy_kwh, 0]]
        )
        limits[2] /= kw
        highs = self._highs
        highs.passModel(
            4 * months, lower.size, values.size, 2, 1, 0.0, *limits.repeat(months, axis=1),
            ((lower - base) / money).ravel(), np.full(lower.size, np.inf),
            np.arange(0, values.size, 4, dtype=np.int32), self._columns, values.ravel(),
            np.zeros(4 * months, np.int32),
        )  # fmt: skip
        if self._basis:
            highs.setBasis(self._basis)
        solve_warm(highs, Clock())
        solution, self._basis = highs.getSolution(), highs.getBasis()
        self._shares = np.reshape(solution.row_dual, lower.shape)
        self._idle = np.where(self._shares > 0, 0, self._idle + 1)
        peaks_kw = np.clip(
            kw * np.array(solution.col_value[months : 2 * months]), 0, demand.most_kw
        )
        return self._highs.getObjectiveValue() * money + base.sum(), peaks_kw

    def prices(self) -> StepPrices:
        """The blend that proves the last bound."""
        market, store, demand = self._case
        shares = np.maximum(self._shares, 0.0) * demand.bill_price
        bus, stored, reserve = (_blend(kept, shares, self._starts) for kept in self._kept)
        return StepPrices(
            bus, stored, np.minimum(reserve, market.shortage_price * store.efficiency)
        )

    def _restate(self, which: np.ndarray) -> None:
        _month_cuts(*self._case, self._kept, self._starts, which, self._cuts)


@njit(cache=True, nogil=True)
def _keep(kept: Floats, new: Floats, scale: float, places: Integers, starts: Integers) -> None:
    for month in range(places.size if new.size else 0):
        for step in range(starts[month], starts[month + 1]):
            kept[places[month], step] = new[step] / scale


@njit(cache=True, nogil=True)
def _blend(kept: Floats, shares: Floats, starts: Integers) -> Floats:
    blended = np.zeros(kept.shape[1])
    for place in range(shares.shape[0] if blended.size else 0):
        for month in range(shares.shape[1]):
            share = shares[place, month]
            if share:
                for step in range(starts[month], starts[month + 1]):
                    blended[step] += share * kept[place, step]
    return blended


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "nsz"})
def _month_cuts(
    market: Market,
    store: KernelStore,
    demand: Demand,
    kept: StepPrices,
    starts: Integers,
    which: np.ndarray,
    cuts: Floats,
) -> None:
    """Fill in each month's dual objective: a constant, and slopes in peak and both charges."""
    scale, efficiency, loss = demand.bill_price, store.efficiency, 1 / store.efficiency
    for place, month in zip(*np.nonzero(which)):  # noqa: B905
        rows = slice(starts[month], starts[month + 1])
        bus, value = scale * kept.bus_price[place, rows], scale * kept.stored_value[place, rows]
        needed, wear = market.demand_kw[rows], market.wear_price[rows]
        duration = market.duration_hours[rows]
        constant = per_kw = per_kwh = 0.0
        for step in range(bus.size):
            worth = value[step] * duration[step]
            constant += bus[step] * needed[step]
            per_kw += max(worth * efficiency - bus[step], 0.0)
            per_kw += max(bus[step] - worth * loss - wear[step], 0.0)
        for supply in range(market.price.shape[0]):
            # At a peak of 0, all that is imported pays the price of the next row.
            price = market.price[supply + (supply == demand.paid_row), rows]
            capacity = market.capacity_kw[supply, rows]
            for step in range(bus.size):
                constant -= max(bus[step] - price[step], 0.0) * capacity[step]
        per_peak, charge = demand.charge[month], demand.charge[month]
        price, is_open = market.price[demand.paid_row, rows], demand.is_open[rows]
        for step in range(bus.size):
            per_peak -= min(max(bus[step] - price[step], 0.0), charge) * is_open[step]

        opening = value.copy()  # the worth of a kWh in store as each step opens
        for step in range(bus.size if store.retention < 1 else 0):
            opening[step] *= retained(store.retention, duration[step])
        reserve, shortage = market.reserve_kw[rows], market.shortage_price[rows]
        held_value = kept.reserve_value[place, rows]
        for step in range(reserve.size):
            held = min(scale * held_value[step] * loss, shortage[step])
            paid = shortage[step] if reserve[step] > store.power_kw else held
            constant += paid * reserve[step]
            per_kw += paid - held
            opening[step] += held * efficiency
        for step in range(bus.size - 1):
            per_kwh += max(opening[step + 1] - value[step], 0.0)
        cut = cuts[place, month]
        cut[0] = constant - per_kw * store.power_kw - per_kwh * store.energy_kwh
        cut[1], cut[2], cut[3] = per_peak, -opening[0], value[-1]
