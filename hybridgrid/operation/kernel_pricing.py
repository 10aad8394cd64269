"""Pricing a design with the dispatch kernel.

The components become supplies in merit order around at most one store, which the kernel
dispatches exactly. Its marginal prices are a feasible solution of the dual LP for every design,
so the dual objective at those prices, which is linear in the sizes, is a Benders cut.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import Clock
from hybridgrid.common.sums import dot
from hybridgrid.components.base import NOISE_KW
from hybridgrid.components.forms import Cut, DualPrices, Flows, Setting, Supplies
from hybridgrid.components.storage import SizedStore, store_flows
from hybridgrid.components.system import SHORTAGE, UNSERVED, System
from hybridgrid.operation.cyclic import dispatch_cyclic
from hybridgrid.operation.dispatch import Dispatch
from hybridgrid.operation.kernel import KernelStore, Market, Sweep, retained
from hybridgrid.operation.pricing import Pricing, Run

_NO_STORE = KernelStore(0.0, 0.0, 1.0, 1.0)
_PEAK_STEP = 0.01  # wider than the error that the search leaves in a peak


class KernelPricing(Pricing):
    """Its cuts hold for the designs that build no store but `store`, and have these spares."""

    def __init__(
        self, system: System, store: str | None, clock: Clock | None = None, spare: tuple = ()
    ) -> None:
        self.system, self._store, self._clock = system, store, clock
        self.validity: tuple = "kernel", spare, store

    def accepts(self, validity: Any) -> bool:
        return validity[:2] == self.validity[:2] and self._store in (None, validity[2])

    def peak_limits_kw(self, period: int) -> Floats:
        return self.system.peak_limits_kw(self.system.periods[period])

    def run(
        self,
        period: int,
        units: Floats,
        peaks_kw: Floats,
        prices: Floats,
        running_units: Mapping[str, Floats] | None = None,
    ) -> Run:
        if self._clock:
            self._clock.check()
        setting = self.setting(period, units, peaks_kw, running_units)

        def solved() -> _Solution:
            return _Solution(Bus(self.system, setting, self._store), prices)

        solution = solved()
        totals, cut = solution.totals(), solution.cut()
        least = cut.at(units, peaks_kw) if running_units is None else float(prices @ totals)
        return Run(period, totals, cut, least, lambda: solved().dispatch())

    def bus_prices(self, period: int, units: Floats, peaks_kw: Floats, prices: Floats) -> Floats:
        def solved(share_of_peaks: float) -> _Solution:
            setting = self.setting(period, units, share_of_peaks * peaks_kw, None)
            return _Solution(Bus(self.system, setting, self._store), prices)

        if not peaks_kw.size:
            return solved(1.0).found.bus_price
        # At the best peaks the cost has a corner. Each month takes the mix of the prices on either
        # side of it at which a higher peak saves just what it costs.
        below, above = solved(1 - _PEAK_STEP), solved(1 + _PEAK_STEP)
        falling, rising = below.cut().per_peak_kw, above.cut().per_peak_kw
        share = np.clip(rising / np.maximum(rising - falling, 1e-300), 0, 1)
        time = self.system.periods[period].hours.time.to_numpy()
        share = share[np.unique(time.astype("datetime64[M]"), return_inverse=True)[1]]
        return share * below.found.bus_price + (1 - share) * above.found.bus_price


class Bus:
    """One period of a design as a merit order: free energy, each component's supplies, lost load.

    Parameters
    ----------
    store
        The name of the store that the kernel dispatches, if any.
    held
        Flows of other stores, which are taken as given.
    """

    def __init__(
        self,
        system: System,
        setting: Setting,
        store: str | None,
        held: Mapping[str, Flows] | None = None,
    ) -> None:
        self.system, self.setting = system, setting
        units, period = setting.units, setting.period
        self.storing = next(
            (c for c in system.stores if c.name == store and isinstance(c, SizedStore)), None
        )
        self.store = _NO_STORE
        if self.storing:
            form = self.storing.store(units)
            self.store = KernelStore(
                form.energy_kwh, form.charge_kw, form.charge_efficiency, form.retention
            )
        offered = [
            (c.name, supplies) for c in system.components if (supplies := c.supplies(setting))
        ]
        self.supplies: dict[str, tuple[Supplies, slice]] = {}  # with their rows
        count = 1
        for name, supplies in sorted(offered, key=lambda each: each[1].rank):
            self.supplies[name] = supplies, slice(count, count + len(supplies.capacity_kw))
            count += len(supplies.capacity_kw)

        capacity = self.capacity_kw = np.empty((count + 1, period.steps))
        capacity[0], capacity[-1] = system.free_kw(units, period), system.demand_kw(units, period)
        has_reserve = system.study.targets.has_reserve
        self.reserve_kw = system.uncovered_kw(units, period) if has_reserve else np.empty(0)
        for other in (each for each in system.stores if held and each.name in held):
            assert held
            capacity[0] += np.maximum(other.net_kw(held[other.name]), 0.0)
            capacity[-1] += np.maximum(-other.net_kw(held[other.name]), 0.0)
            if has_reserve:
                self.reserve_kw -= other.ready_kw(units, period, held[other.name])
        self.demand_kw = capacity[-1]
        for supplies, rows in self.supplies.values():
            for row, capacity_kw in enumerate(supplies.capacity_kw, rows.start):
                capacity[row] = capacity_kw
            if supplies.must_run_kw is not None:
                capacity[0] += supplies.must_run_kw
            if has_reserve:
                self.reserve_kw -= supplies.spinning_kw
            if supplies.demand_kw is not None:
                self.demand_kw = self.demand_kw + supplies.demand_kw

    def market(self, prices: Floats) -> Market:
        """The bus under `prices` on the yearly totals."""
        hours = self.setting.period.hours
        price = np.empty_like(self.capacity_kw)
        price[0] = 0
        for supplies, rows in self.supplies.values():
            for row, step_price in enumerate(supplies.step_prices(prices), rows.start):
                price[row] = step_price
        np.multiply(prices[UNSERVED], hours.weight, out=price[-1])
        wear = prices[self.storing.total["discharge_kwh"]] if self.storing else 0.0
        return Market(
            self.demand_kw,
            self.capacity_kw,
            price,
            wear * hours.weight,
            self.reserve_kw,
            prices[SHORTAGE] * hours.weight if self.reserve_kw.size else self.reserve_kw,
            hours.duration_hours,
        )


class _Solution:
    """The optimal dispatch of a bus under `prices`."""

    def __init__(self, bus: Bus, prices: Floats) -> None:
        self._bus, self._prices, self._market = bus, prices, bus.market(prices)
        self.found = dispatch_cyclic(self._market, bus.store)

    def totals(self) -> Floats:
        """Yearly totals as the kernel prices them: running hours may be fractions."""
        bus, found, period = self._bus, self.found, self._bus.setting.period
        totals = np.zeros(self._prices.size)
        totals[UNSERVED] = period.yearly(found.supply_kw[-1])
        for supplies, rows in bus.supplies.values():
            supplies.add_totals(totals, found.supply_kw[rows])
        if bus.storing:
            discharged_kwh = -period.yearly(np.minimum(found.charge_kw, 0))
            totals[bus.storing.total["discharge_kwh"]] = discharged_kwh
        if bus.reserve_kw.size:
            ready_kw = np.roll(found.stored_kwh, 1) * bus.store.efficiency
            short_kw = bus.reserve_kw - np.minimum(ready_kw, bus.store.power_kw)
            totals[SHORTAGE] = period.yearly(np.where(short_kw > NOISE_KW, short_kw, 0.0))
        return totals

    def cut(self) -> Cut:
        bus, found, market = self._bus, self.found, self._market
        system, setting, store = bus.system, bus.setting, bus.store
        rent = found.bus_price - market.price
        np.maximum(rent, 0.0, out=rent)
        load_price = demand_price = found.bus_price - rent[-1]
        per_kw, per_kwh = _storage_rents(found, market, store)
        reserve_price = None
        if bus.reserve_kw.size:
            from_energy = found.reserve_value / store.efficiency
            is_short = bus.reserve_kw > store.power_kw
            reserve_price = np.where(is_short, market.shortage_price, from_energy)
            per_kw += float((reserve_price - from_energy).sum())
            demand_price = demand_price + reserve_price
            load_price = demand_price + system.study.targets.reserve_load_fraction * reserve_price
        duals = DualPrices(found.bus_price, demand_price, reserve_price, system.variable_share)
        cut = Cut(
            self._prices,
            dot(load_price, setting.period.load_kw),
            np.zeros(setting.units.size),
            np.zeros(setting.peaks_kw.size),
        )
        for component in system.components:
            component.add_to_cut(cut, setting, duals)
        for supplies, rows in bus.supplies.values():
            supplies.add_to_cut(cut, duals, rent[rows])
        if storing := bus.storing:
            power = storing.binding(storing.charge_ratings, setting.units)
            for rating, earned in ((power, per_kw), (storing.energy, per_kwh)):
                cut.per_unit[system.slots[rating.item]] -= earned * rating.per_unit
        return cut

    def dispatch(self) -> Dispatch:
        bus, found = self._bus, self.found
        flows = {
            name: own.flows(found.supply_kw[rows]) for name, (own, rows) in bus.supplies.items()
        }
        if bus.storing:
            flows[bus.storing.name] = store_flows(found.charge_kw, found.stored_kwh)
        for component in bus.system.components:
            if component.name not in flows:
                flows[component.name] = component.idle(bus.setting.period)
        dumped_kw = np.maximum(-found.charge_kw - bus.demand_kw, 0.0)
        spilled_kw = bus.capacity_kw[0] - found.supply_kw[0] + dumped_kw
        return Dispatch(flows, found.supply_kw[-1], spilled_kw)


@njit(cache=True, nogil=True, error_model="numpy")
def _storage_rents(found: Sweep, market: Market, store: KernelStore) -> tuple[float, float]:
    """What a kW of the store's power and a kWh of its capacity would earn at these prices."""
    bus_price, stored_value, reserve_value = (
        found.bus_price,
        found.stored_value,
        found.reserve_value,
    )
    wear_price, duration = market.wear_price, market.duration_hours
    per_kw = per_kwh = 0.0
    before, loss = stored_value[-1], 1 / store.efficiency
    for hour in range(bus_price.size):
        value, price = stored_value[hour], bus_price[hour]
        per_kw += max(value * duration[hour] * store.efficiency - price, 0.0)
        per_kw += max(price - value * duration[hour] * loss - wear_price[hour], 0.0)
        held = reserve_value[hour] if reserve_value.size else 0.0
        per_kwh += max(retained(store.retention, duration[hour]) * value + held - before, 0.0)
        before = value
    return per_kw, per_kwh
