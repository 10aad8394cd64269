"""A quicker start for a process that runs only our code. Never for a user's own interpreter."""

import atexit
import gc
import sys
from importlib import import_module


def start_quickly(needs_dask: bool = False, needs_pyomo: bool = True) -> None:
    _spare_imports_from_collection()
    if not needs_dask:
        _hide_dask()
    if needs_pyomo:
        _import_pyomo_alone()


def _spare_imports_from_collection() -> None:
    """Imports make half a million lasting objects, which need no scanning for garbage."""
    modules = 0

    def freeze_after_imports(phase: str, _: dict[str, int]) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()

    gc.set_threshold(100_000)
    gc.callbacks.append(freeze_after_imports)
    atexit.register(gc.freeze)


def _hide_dask() -> None:
    """Run as if Dask were not installed, or xarray would import it to make its first array."""
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def _import_pyomo_alone() -> None:
    """Start Pyomo as if two of its optional packages, which we never use through it, were absent.

    Otherwise it follows any import of scipy with scipy.stats, and of matplotlib with pyplot.
    """
    hidden = {"scipy", "matplotlib"} - sys.modules.keys()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("pyomo")
    finally:
        for name in hidden:
            del sys.modules[name]
