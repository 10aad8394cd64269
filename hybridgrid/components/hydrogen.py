"""Hydrogen: a store whose way in, size and way out are each bought apart."""

import numpy as np

from hybridgrid.common.arrays import Floats
from hybridgrid.common.notes import Notes
from hybridgrid.components.base import Hourly, Shown, Summary, Total
from hybridgrid.components.forms import Flows, StoreForm
from hybridgrid.components.hours import Hours, Period
from hybridgrid.components.storage import Rating, SizedStore
from hybridgrid.study.hydrogen import FuelCell, Hydrogen


class HydrogenStore(SizedStore):
    table = Hydrogen
    families = ("electrolyser_kw", "fuel_cell_kw", "hydrogen_kwh")
    shown = (
        Shown("fuel_cell_kw", "Fuel cell", "supply", FuelCell.colour, is_storage=True),
        Shown("electrolyser_kw", "Electrolyser", "use", Hydrogen.colour, is_storage=True),
        Shown("hydrogen_kwh", "Hydrogen in store", "level", Hydrogen.colour),
    )
    totals = (Total("discharge_kwh"),)

    def __init__(self, hydrogen: Hydrogen) -> None:
        super().__init__(hydrogen)
        electrolyser, tank, fuel_cell = hydrogen.electrolyser, hydrogen.tank, hydrogen.fuel_cell
        self.usable = Rating(tank.name, tank.unit_kwh)
        self.charge_ratings = [Rating(electrolyser.name, electrolyser.unit_kw)]
        self.discharge_ratings = [Rating(fuel_cell.name, fuel_cell.unit_kw)]
        self.charge_efficiency = electrolyser.efficiency
        self.discharge_efficiency = fuel_cell.efficiency

    def note(self, hours: Hours, notes: Notes) -> None:
        notes.assume(
            f"hydrogen.{self.name}: none leaks or is bought or sold, and its machines keep their "
            "efficiency at any power. Controllers make it only from surplus, after the batteries."
        )

    def form(self, units: Floats, period: Period, prices: Floats, setpoint_soc: float) -> StoreForm:
        return self.store(units)._replace(priority=1)

    def summary(self, units: Floats, period: Period, flows: Flows) -> Summary:
        given_kwh = self.yearly_totals(period, flows)["discharge_kwh"]
        made_kwh = self.charge_efficiency * period.yearly(np.maximum(flows["charge_kw"], 0.0))
        electrolyser, tank, fuel_cell = (item.name for item in self.items)
        return Summary(
            energy_kwh={electrolyser: made_kwh, fuel_cell: given_kwh},
            balance_kwh={"hydrogen_losses": period.yearly(flows["charge_kw"])},
            figures={(tank, "cycles_per_year"): self.cycles_per_year(units, given_kwh)},
        )

    def hourly(self, units: Floats, period: Period, flows: Flows) -> dict[str, Hourly]:
        stored_kwh = flows["stored_kwh"] + self.outage_reserve_kwh(units)
        return {
            "electrolyser_kw": Hourly(np.maximum(flows["charge_kw"], 0), "kW", "hydrogen"),
            "fuel_cell_kw": Hourly(np.maximum(-flows["charge_kw"], 0), "kW", "hydrogen"),
            "hydrogen_kwh": Hourly(stored_kwh, "kWh", "hydrogen"),
        }
