"""The keys of `[[hydrogen]]`."""

from typing import ClassVar

from pydantic import Field

from hybridgrid.study.base import Fraction, Positive
from hybridgrid.study.technology import Catalogued, Equipment, Technology


class Electrolyser(Catalogued, Equipment):
    """Makes hydrogen from electricity."""

    kind, noun, colour = "electrolyser", "electrolysers", "#B69BDB"
    stated_defaults = ("efficiency",)
    catalogue_columns: ClassVar = {"kW": "unit_kw", "Efficiency": "efficiency"}

    unit_kw: Positive = Field(description="Most electric power that one unit takes.")
    efficiency: Fraction = Field(
        0.6, gt=0, description="Hydrogen into the tank over electricity used, compression included."
    )


class Tank(Catalogued, Equipment):
    """Holds hydrogen."""

    kind, noun, colour = "tank", "hydrogen storage", "#7B52AB"
    catalogue_columns: ClassVar = {"kWh": "unit_kwh"}

    unit_kwh: Positive = Field(description="Usable hydrogen in one unit: 33.3 kWh a kg.")


class FuelCell(Catalogued, Equipment):
    """Makes electricity from hydrogen."""

    kind, noun, colour = "fuel_cell", "fuel cells", "#4B2E83"
    stated_defaults = ("efficiency",)
    catalogue_columns: ClassVar = {"kW": "unit_kw", "Efficiency": "efficiency"}

    unit_kw: Positive = Field(description="Most electric power that one unit gives.")
    efficiency: Fraction = Field(0.5, gt=0, description="Electricity given over hydrogen used.")


class Hydrogen(Technology):
    """A hydrogen store, in three parts that are sized apart. Hydrogen's energy is its lower heating
    value.

    Notes
    -----
    The tank follows s_t = s_t−1 + η_c c − d/η_d, where c and η_c are the electrolyser's power and
    `efficiency`, and d and η_d the fuel cell's. Each part is a dict with a `model`, or with a size
    (`unit_kw`, or the tank's `unit_kwh`), and takes the costs and counts of other equipment.

    Examples
    --------
    >>> store = hybridgrid.Hydrogen(
    ...     electrolyser={"unit_kw": 5, "capex_per_unit": 10_000},
    ...     tank={"model": "tank-10kg"},
    ...     fuel_cell={"unit_kw": 5, "capex_per_unit": 15_000},
    ... )
    >>> store.electrolyser.efficiency * store.fuel_cell.efficiency  # the round trip
    0.3
    """

    kind, noun, colour = "hydrogen", "hydrogen", "#7B52AB"

    electrolyser: Electrolyser = Field(description="Its rating is the electricity it takes.")
    tank: Tank = Field(description="Its size is the hydrogen it holds.")
    fuel_cell: FuelCell = Field(description="Its rating is the electricity it gives.")
    outage_reserve_fraction: Fraction | None = Field(
        None, description="Share of the tank that daily running leaves, as for a battery."
    )
