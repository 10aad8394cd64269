"""Pricing a design with the dispatch kernel.

The components become supplies in merit order around at most one store, which the kernel
dispatches exactly. Its marginal prices are a feasible solution of the dual LP for every design,
so the dual objective at those prices, which is linear in the sizes, is a Benders cut. Growth and
ageing change no price's feasibility either, so the same prices give other project years a cut too.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats
from hybridgrid.common.clock import Clock
from hybridgrid.common.sums import dot
from hybridgrid.components.base import NOISE_KW
from hybridgrid.components.forms import Cut, DualPrices, Flows, Setting, Supplies
from hybridgrid.components.grid import Demand, Trade
from hybridgrid.components.hours import Period
from hybridgrid.components.storage import SizedStore, store_flows
from hybridgrid.components.system import SHORTAGE, UNSERVED, System
from hybridgrid.operation.cyclic import dispatch_cyclic
from hybridgrid.operation.dispatch import Dispatch
from hybridgrid.operation.kernel import KernelStore, Market, retained
from hybridgrid.operation.peaks import PeakCuts, StepPrices
from hybridgrid.operation.pricing import MOST_KEPT_HOURS, Pricing, Run

_NO_STORE = KernelStore(0.0, 0.0, 1.0, 1.0)
_MOST_PEAK_STEPS = 80


class KernelPricing(Pricing):
    """Its cuts hold for the designs that build no store but `store`, and have these spares."""

    def __init__(
        self, system: System, store: str | None, clock: Clock | None = None, spare: tuple = ()
    ) -> None:
        self.system, self._store, self._clock = system, store, clock
        self.validity: tuple = "kernel", spare, store
        # By period: other project years, with their numbers, that its prices should give a cut.
        self.shared_with: Mapping[int, Sequence[tuple[int, Period]]] = {}
        self.peak_cuts: dict[tuple[int, bool], PeakCuts] = {}
        self._keeps = system.hours.weight.size * len(system.ages) <= MOST_KEPT_HOURS

    def accepts(self, validity: Any) -> bool:
        return validity[:2] == self.validity[:2] and self._store in (None, validity[2])

    def peak_limits_kw(self, period: int) -> Floats:
        return self.system.peak_limits_kw(self.system.periods[period])

    def run(
        self,
        period: int,
        units: Floats,
        peaks_kw: Floats | None,
        prices: Floats,
        running_units: Mapping[str, Floats] | None = None,
        gap: float = 0.0,
    ) -> Run:
        if self._clock:
            self._clock.check()
        setting = Setting(units, self.system.periods[period], np.empty(0), running_units)
        if peaks_kw is None:
            solution, duals = self._at_best_peaks(setting, prices, gap)
        else:
            solution = _Solution(self._bus(setting, peaks_kw), prices)
            duals = solution.duals
        totals, paid_kw = solution.totals, solution.bus.setting.peaks_kw

        def again() -> Dispatch:
            shown = _Solution(bus := self._bus(setting, paid_kw), prices, is_shown=True)
            # A total with no price may differ between equally cheap dispatches, and break a target.
            is_no_worse = (shown.totals <= totals + 1e-10 * (1 + np.abs(totals))).all()
            return (shown if is_no_worse else _Solution(bus, prices)).dispatch()

        if running_units is not None:
            kept = solution.dispatch() if self._keeps else None
            no_cut = Cut(prices, -np.inf, 0 * units, np.empty(0))
            return Run(period, totals, no_cut, float(prices @ totals), lambda: kept or again())
        others = self.shared_with.get(period, ())
        cut, *shared = solution.cuts(duals, [each for _, each in others])
        by_period = tuple((other, its) for (other, _), its in zip(others, shared, strict=True))
        return Run(period, totals, cut, cut.at(units, np.empty(0)), again, by_period)

    def bus_prices(self, period: int, units: Floats, prices: Floats, gap: float) -> Floats:
        setting = Setting(units, self.system.periods[period], np.empty(0))
        return self._at_best_peaks(setting, prices, gap)[1].bus_price

    def _bus(self, setting: Setting, peaks_kw: Floats) -> "Bus":
        return Bus(self.system, setting._replace(peaks_kw=peaks_kw), self._store)

    def _at_best_peaks(
        self, setting: Setting, prices: Floats, gap: float
    ) -> tuple["_Solution", StepPrices]:
        """The cheapest dispatch found, and dual prices that bound the cost at any peaks."""
        system, period = self.system, setting.period
        bus = self._bus(setting, system.peak_limits_kw(period))
        if (demand := bus.demand(prices)) is None:
            solution = _Solution(bus, prices)
            return solution, solution.duals
        market, kind = bus.market(prices), (period.record_part, setting.running_units is None)
        if (cuts := self.peak_cuts.get(kind)) is None:
            cuts = self.peak_cuts[kind] = PeakCuts(market, demand)
        cuts.begin(market, bus.store, demand)
        if cuts.is_empty:
            net_kw = bus.capacity_kw[-1] - bus.capacity_kw[0]
            bound, peaks_kw = (
                -np.inf,
                np.concatenate([c.peaks_kw(period, net_kw) for c in system.components]),
            )
        else:
            bound, peaks_kw = cuts.solve()
        best, least = None, np.inf
        for _ in range(_MOST_PEAK_STEPS):
            tried = _Solution(self._bus(setting, peaks_kw), prices)
            if (cost := tried.found.cost + float(demand.charge @ peaks_kw)) < least:
                best, least = tried, cost
            assert best
            # The kernel's cost includes the exports forgone, which set only its round-off.
            enough = least - gap * abs(prices @ best.totals) - 1e-11 * abs(least)
            if bound >= enough:
                break
            cuts.add(tried.duals)
            (bound, peaks_kw), last_kw = cuts.solve(), peaks_kw
            if bound >= enough or np.abs(peaks_kw - last_kw).max() <= 1e-9 * last_kw.max():
                break
        assert best
        return best, cuts.prices()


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
            form, holds = self.storing.store(units), system.minds_outages
            self.store = KernelStore(
                form.energy_kwh, form.charge_kw, form.charge_efficiency, form.retention, holds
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

    def demand(self, prices: Floats) -> Demand | None:
        """The demand charge under `prices`, if there is one."""
        trades = (each for each in self.supplies.values() if isinstance(each[0], Trade))
        return next((trade.demand(prices, rows) for trade, rows in trades), None)  # type: ignore[attr-defined]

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

    def __init__(self, bus: Bus, prices: Floats, is_shown: bool = False) -> None:
        self.bus, self._prices, self._market = bus, prices, bus.market(prices)
        self.found = dispatch_cyclic(self._market, bus.store, is_shown)
        self.duals = StepPrices(*self.found[3:6])

    @cached_property
    def totals(self) -> Floats:
        """Yearly totals as the kernel prices them: running hours may be fractions."""
        bus, found, period = self.bus, self.found, self.bus.setting.period
        totals = np.zeros(self._prices.size)
        totals[UNSERVED] = period.yearly(found.supply_kw[-1])
        for supplies, rows in bus.supplies.values():
            supplies.add_totals(totals, found.supply_kw[rows])
        if bus.storing:
            discharged_kwh = -period.yearly(np.minimum(found.charge_kw, 0))
            totals[bus.storing.total["discharge_kwh"]] = discharged_kwh
        if bus.reserve_kw.size:
            ready_kw = (
                np.concatenate([found.stored_kwh[-1:], found.stored_kwh[:-1]])
                * bus.store.efficiency
            )
            short_kw = bus.reserve_kw - np.minimum(ready_kw, bus.store.power_kw)
            totals[SHORTAGE] = period.yearly(short_kw * (short_kw > NOISE_KW))
        return totals

    def cuts(self, found: StepPrices, others: Sequence[Period]) -> list[Cut]:
        """The dual objective at the best peaks: for this period, then for it at other ages."""
        bus, market = self.bus, self._market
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
        rows_of = {name: rows for name, (_, rows) in bus.supplies.items()}
        cut = Cut(self._prices, 0.0, np.zeros(setting.units.size), np.zeros(setting.peaks_kw.size))
        for component in (each for each in system.components if not each.changes_with_age):
            component.add_to_cut(cut, setting, duals)
            if component.name in rows_of:
                supplies, rows = bus.supplies[component.name]
                supplies.add_to_cut(cut, duals, rent[rows])
        if storing := bus.storing:
            power = storing.binding(storing.charge_ratings, setting.units)
            for rating, earned in ((power, per_kw), (storing.energy, per_kwh)):
                cut.per_unit[system.slots[rating.item]] -= earned * rating.per_unit
        if setting.peaks_kw.size:
            most_kw = system.peak_limits_kw(setting.period)
            cut.constant += float(np.minimum(cut.per_peak_kw, 0) @ most_kw)

        def at_age(period: Period) -> Cut:
            constant, aged = (
                cut.constant + dot(load_price, period.load_kw),
                setting._replace(period=period),
            )
            own = Cut(self._prices, constant, cut.per_unit.copy(), np.empty(0))
            for component in (each for each in system.components if each.changes_with_age):
                component.add_to_cut(own, aged, duals)
                if supplies := component.supplies(aged):
                    supplies.add_to_cut(own, duals, rent[rows_of[component.name]])
            return own

        return [at_age(period) for period in (setting.period, *others)]

    def dispatch(self) -> Dispatch:
        bus, found = self.bus, self.found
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
def _storage_rents(found: StepPrices, market: Market, store: KernelStore) -> tuple[float, float]:
    """What a kW of the store's power and a kWh of its capacity would earn at these prices."""
    bus_price, stored_value, reserve_value = found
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
