"""What every store shares: a level that follows its flows, within limits of power and energy."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.components.base import Component, one_way_only, outside
from hybridgrid.components.forms import Flows, StoreForm
from hybridgrid.components.hours import Period
from hybridgrid.components.statement import Expression, Number, Statement


class Rating(NamedTuple):
    """What each unit of an item adds to a limit."""

    item: str
    per_unit: float


class Store(Component):
    """Anything whose flows are those of a `StoreForm`."""

    flow_names = ("charge_kw", "stored_kwh")

    def store(self, units: Floats, period: Period) -> StoreForm:
        raise NotImplementedError

    def form(self, units: Floats, period: Period, prices: Floats, setpoint_soc: float) -> StoreForm:
        return self.store(units, period)

    def outage_reserve_kwh(self, units: Floats) -> float:
        """Energy below the levels of its flows, which only the survival of an outage may use."""
        return 0.0

    def idle(self, period: Period) -> Flows:
        return super().idle(period) | {"start_kwh": np.zeros(1)}

    def net_kw(self, flows: Flows) -> Floats:
        return -flows["charge_kw"]

    def ready_kw(self, units: Floats, period: Period, flows: Flows) -> Floats:
        store = self.store(units, period)
        return np.minimum(_limits_kw(store)[1], _opening_kwh(flows) * store.discharge_efficiency)

    def made_physical(self, units: Floats, period: Period, flows: Flows) -> Flows:
        """Keep the level's path, and reach it without charging and discharging at once."""
        store, duration = self.store(units, period), period.hours.duration_hours
        move = (flows["stored_kwh"] - store.retention**duration * _opening_kwh(flows)) / duration
        charge_kw = np.where(
            move > 0, move / store.charge_efficiency, move * store.discharge_efficiency
        )
        return flows | {"charge_kw": np.where(np.abs(charge_kw) < 1e-9, 0.0, charge_kw)}

    def breaches(self, units: Floats, period: Period, flows: Flows) -> Iterator[tuple[str, Floats]]:
        store, duration = self.store(units, period), period.hours.duration_hours
        charge_kw, stored_kwh = flows["charge_kw"], flows["stored_kwh"]
        most_in_kw, most_out_kw = _limits_kw(store)
        rate = np.where(charge_kw > 0, store.charge_efficiency, 1 / store.discharge_efficiency)
        kept_kwh = _opening_kwh(flows) * (store.retention**duration if store.retention < 1 else 1)
        yield "power limit", outside(charge_kw, -most_out_kw, most_in_kw)
        yield "capacity", outside(stored_kwh, 0.0, store.energy_kwh)
        yield "stored energy", np.abs(stored_kwh - kept_kwh - charge_kw * rate * duration)
        yield "closing charge", flows["start_kwh"] - stored_kwh[-1:]


class SizedStore(Store):
    """A store that gives its energy back to the bus, and whose limits are bought in units."""

    rules_kept_by_forms = frozenset({"stored_energy", "store_limits", "stored_reserve"})
    families: ClassVar[tuple[str, str, str]]  # of its variables: charge, discharge and level

    usable: Rating  # kWh
    charge_ratings: list[Rating]  # kW at the bus. The least of them binds
    discharge_ratings: list[Rating]
    charge_efficiency: float
    discharge_efficiency: float
    retention = 1.0

    @cached_property
    def energy(self) -> Rating:
        """What the dispatch may use. Its levels are counted from the top of the outage reserve."""
        held = self.section.outage_reserve_fraction or 0.0
        return Rating(self.usable.item, self.usable.per_unit * (1 - held))

    def outage_reserve_kwh(self, units: Floats) -> float:
        return self._size(self.usable, units) - self._size(self.energy, units)

    def binding(self, ratings: list[Rating], units: Floats) -> Rating:
        return min(ratings, key=lambda rating: self._size(rating, units))

    def _size(self, rating: Rating, units: Floats) -> float:
        return float(units[self.slot[rating.item]] * rating.per_unit)

    def is_built(self, units: Floats) -> bool:
        return self._size(self.usable, units) > 0

    def store(self, units: Floats, period: Period | None = None) -> StoreForm:
        return StoreForm(
            self._size(self.energy, units),
            min(self._size(rating, units) for rating in self.charge_ratings),
            min(self._size(rating, units) for rating in self.discharge_ratings),
            self.charge_efficiency,
            self.discharge_efficiency,
            self.retention,
        )

    def state(self, model: Statement) -> None:
        def size(rating: Rating) -> Expression:
            return rating.per_unit * model.units(rating.item)

        charge, discharge, stored = (model.variable(family, self.name) for family in self.families)
        span = model.period.hours.duration_hours
        gained = span * (
            self.charge_efficiency * charge - discharge * (1 / self.discharge_efficiency)
        )
        kept = model.before(stored) * (self.retention**span if self.retention < 1 else 1.0)
        model.require("stored_energy", stored.equals(kept + gained))
        model.require("store_limits", stored <= size(self.energy))
        for flow, ratings in ((charge, self.charge_ratings), (discharge, self.discharge_ratings)):
            for rating in ratings:
                model.require("store_limits", flow <= size(rating))
        if model.wasting_pays and self.charge_ratings == self.discharge_ratings:
            for rating in self.charge_ratings:  # one converter goes one way at a time
                model.require("store_limits", charge + discharge <= size(rating))
        if model.has_reserve:
            ready = model.variable("ready_kw", self.name)
            model.require(
                "stored_reserve", ready <= self.discharge_efficiency * model.before(stored)
            )
            for rating in self.discharge_ratings:
                model.require("stored_reserve", ready <= size(rating))
            model.firm += ready
        model.supply += discharge - charge
        model.charging += charge
        model.add_to_total(self.total["discharge_kwh"], discharge)

    def flows_from(self, values: dict[str, Floats], period: Period) -> Flows:
        charge_kw, discharge_kw, stored_kwh = (values[family] for family in self.families)
        return store_flows(charge_kw - discharge_kw, stored_kwh)

    def values_to_fix(
        self, values: dict[str, Floats], period: Period, one_way: bool
    ) -> dict[str, Floats]:
        return one_way_only(values, *self.families[:2], True) if one_way else {}

    def yearly_totals(self, period: Period, flows: Flows) -> dict[str, float]:
        return {"discharge_kwh": 0.0 - period.yearly(np.minimum(flows["charge_kw"], 0.0))}

    def cycles_per_year(self, units: Floats, discharged_kwh: float) -> float:
        energy_kwh = self._size(self.usable, units)
        return discharged_kwh / self.discharge_efficiency / energy_kwh if energy_kwh else 0.0


def store_flows(charge_kw: Floats, stored_kwh: Floats) -> Flows:
    """The flows of a store that ends where it began."""
    return {"charge_kw": charge_kw, "stored_kwh": stored_kwh, "start_kwh": stored_kwh[-1:]}


def _opening_kwh(flows: Flows) -> Floats:
    return np.concatenate([flows["start_kwh"], flows["stored_kwh"][:-1]])


def _limits_kw(store: StoreForm) -> tuple[Number, Number]:
    draw_kw = 0.0 if store.draw_kw is None else store.draw_kw
    return store.charge_kw - draw_kw, store.discharge_kw + draw_kw
