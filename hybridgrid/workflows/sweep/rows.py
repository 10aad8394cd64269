"""Rows of figures, gathered into the Dataset that a sweep returns."""

import sys
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from hybridgrid.common.notes import Notes
from hybridgrid.results.sweep import FIGURE_UNITS, TEXTS, equipment_coords, result_attrs
from hybridgrid.workflows.sweep.axes import Runs

Row = dict[str, Any]
"""One run as plain values. It is `lasting` if the same inputs would give it again."""

_UNITS = FIGURE_UNITS | {"survival_probability": "1"}  # which only some studies have


def failed(cause: str, lasting: bool = False) -> Row:
    cause = cause.removeprefix("changed study: ")
    return {"status": "failed", "error": " ".join(cause.split()), "lasting": lasting}


class Results:
    """Holds each figure as a column, so that a run takes a few hundred bytes."""

    def __init__(self, runs: Runs) -> None:
        self._runs, self.done, self.failures = runs, 0, 0
        self._numbers = {name: np.full(len(runs), np.nan) for name in _UNITS}
        self._texts = {name: np.full(len(runs), "", object) for name in TEXTS}
        self._kinds: dict[str, str] = {item.name: item.kind for item in runs.study.equipment}
        self._units = {name: np.full(len(runs), np.nan) for name in self._kinds}
        self._notes: dict[str, Counter[str]] = {name: Counter() for name in vars(Notes())}

    def add(self, run: int, row: Row) -> None:
        assert not self._texts["status"][run], "a run was reported twice"
        self.done += 1
        self.failures += row["status"] == "failed"
        for name, numbers in self._numbers.items():
            numbers[run] = row.get(name)
        for name, texts in self._texts.items():
            text = row.get(name, "")
            texts[run] = sys.intern(text if isinstance(text, str) else " ".join(text))
        for name, count in row.get("units", {}).items():
            if name not in self._units:
                self._units[name] = np.full(len(self._runs), np.nan)
                self._kinds[name] = row["kinds"][name]
            self._units[name][run] = count
        for name, counts in self._notes.items():
            counts.update(row.get(name, ()))

    def dataset(self, notes: Notes) -> xr.Dataset:
        """`notes` are those of the sweep as a whole."""
        runs, shape = self._runs, self._runs.shape
        dims, currency = [axis.name for axis in runs.axes], runs.study.economics.currency
        data: dict[str, Any] = {
            name: (dims, values.reshape(shape), {"units": _UNITS[name].format(currency)})
            for name, values in self._numbers.items()
            if name in FIGURE_UNITS or not np.isnan(values).all()
        }
        units = np.array(list(self._units.values())).T.reshape(*shape, len(self._units))
        data["units"] = [*dims, "equipment"], units, {"units": "1"}
        data |= {name: (dims, texts.reshape(shape)) for name, texts in self._texts.items()}
        coords: dict[str, Any] = {}
        for axis in runs.axes:
            coords[axis.name] = axis.name, axis.labels, axis.attrs
            coords |= {name: (axis.name, *column) for name, column in axis.columns.items()}
        everything = Notes()
        everything.extend(notes)
        solved = self.done - self.failures
        if self.failures:
            everything.warn(
                f"{self.failures:,} of {self.done:,} runs failed. The error column says why."
            )
        for name, counts in self._notes.items():
            for text, count in counts.most_common():
                share = "" if count == solved else f"In {count:,} of {self.done:,} runs: "
                getattr(everything, name).append(share + text)
        attrs = result_attrs("sweep", runs.study, everything)
        return xr.Dataset(data, coords | equipment_coords(self._kinds), attrs)
