"""Importing Numba without `scipy.stats`, which takes most of a second.

Numba imports SciPy if it is installed, and Pyomo answers any import of SciPy by loading `scipy.stats`.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from pyomo.common import dependencies


@contextmanager
def keeping_scipy_deferred() -> Iterator[None]:
    """An import of SciPy in this block leaves Pyomo's own import of it deferred, until Pyomo first uses SciPy.

    Callbacks that others have registered with Pyomo still run, and Pyomo's table of callbacks is restored afterwards.
    """
    try:
        waiting = dependencies.DeferredImportCallbackFinder._callbacks["scipy"]
        pyomos_import = dependencies.scipy_available
        # `list.index` would compare them, and so resolve them.
        position = [id(deferred) for deferred in waiting].index(id(pyomos_import))
    except (AttributeError, KeyError, ValueError):  # SciPy is loaded already, or Pyomo's private table has changed
        position = None
    if position is None:
        yield
        return
    del waiting[position]
    try:
        yield
    finally:
        waiting.insert(position, pyomos_import)
