"""A battery, with a converter of its own if its power is sized apart."""

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.components.base import Charge, Hourly, Shown, Summary, Total, Wear
from hybridgrid.components.forms import Flows, StoreForm
from hybridgrid.components.hours import Period
from hybridgrid.components.storage import Rating, SizedStore
from hybridgrid.study.equipment import Battery


class BatteryBank(SizedStore):
    table = Battery
    families = ("charge_kw", "discharge_kw", "stored_kwh")
    shown = (
        Shown("discharge_kw", "Battery discharge", "supply", Battery.colour, is_storage=True),
        Shown("charge_kw", "Battery charge", "use", Battery.colour, is_storage=True),
    )
    kernel_can_hold = is_alternative = True

    def __init__(self, battery: Battery) -> None:
        super().__init__(battery)
        # Charge is counted from the lowest level allowed.
        self.usable = Rating(self.name, battery.unit_kwh * (1 - battery.min_soc))
        ratings = [Rating(item.name, item.rating_kw) for item in self.items if item.rating_kw]
        self.charge_ratings = self.discharge_ratings = ratings
        self.charge_efficiency = self.discharge_efficiency = battery.round_trip_efficiency**0.5
        self.retention = (1 - battery.self_discharge_per_day) ** (1 / 24)
        wear = None
        if battery.lifetime_throughput_kwh:
            at_bus_kwh = battery.lifetime_throughput_kwh * self.discharge_efficiency
            wear = Wear(battery, at_bus_kwh, 8760 * battery.unit_kwh)
        charges = (Charge("om", battery.wear_cost_per_kwh),)
        self.totals = (Total("discharge_kwh", charges=charges, wear=wear),)

    def form(self, units: Floats, period: Period, prices: Floats, setpoint_soc: float) -> StoreForm:
        store, min_soc = self.store(units), self.section.min_soc
        held_kwh = self.outage_reserve_kwh(units)
        setpoint_kwh = (store.energy_kwh + held_kwh) * (setpoint_soc - min_soc) / (1 - min_soc)
        return store._replace(setpoint_kwh=max(setpoint_kwh - held_kwh, 0.0))

    def capacities(self, units: Floats) -> dict[tuple[str, str], float]:
        return {(self.name, "capacity_kw"): self.store(units).discharge_kw}

    def summary(self, units: Floats, period: Period, flows: Flows) -> Summary:
        discharged_kwh = self.yearly_totals(period, flows)["discharge_kwh"]
        return Summary(
            energy_kwh={self.name: discharged_kwh},
            balance_kwh={"battery_losses": period.yearly(flows["charge_kw"])},
            figures={(self.name, "cycles_per_year"): self.cycles_per_year(units, discharged_kwh)},
        )

    def hourly(self, units: Floats, period: Period, flows: Flows) -> dict[str, Hourly]:
        full_kwh = units[self.slot[self.name]] * self.section.unit_kwh
        stored_kwh = flows["stored_kwh"] + full_kwh * self.section.min_soc
        stored_kwh += self.outage_reserve_kwh(units)
        return {
            "charge_kw": Hourly(np.maximum(flows["charge_kw"], 0), "kW", "battery"),
            "discharge_kw": Hourly(np.maximum(-flows["charge_kw"], 0), "kW", "battery"),
            "stored_kwh": Hourly(stored_kwh, "kWh", "battery"),
            "soc": Hourly(stored_kwh / max(full_kwh, 1e-300), "1", "battery"),
        }
