"""Import this before Numba. Numba imports SciPy if there is one, and Pyomo would answer that by loading `scipy.stats`,
which takes most of a second. This way Pyomo loads it only once it needs it."""

from contextlib import suppress

from pyomo.common import dependencies

with suppress(AttributeError):  # it is private, and only saves time
    dependencies.DeferredImportCallbackFinder._callbacks.pop("scipy", None)
