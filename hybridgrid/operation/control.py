"""A design's real controller, by name."""

from collections.abc import Callable

from hybridgrid.common.arrays import Floats
from hybridgrid.components.hours import Period
from hybridgrid.components.system import System
from hybridgrid.operation.controllers import run_controller
from hybridgrid.operation.dispatch import Dispatch
from hybridgrid.study.goals import DispatchRule


def controller(
    system: System, units: Floats, rule: DispatchRule
) -> Callable[[System, Period], Dispatch]:
    """What runs a period, of this system or of the same study in other weather."""
    return lambda other, period: run_controller(other, period, units, rule == "cycle-charging")
