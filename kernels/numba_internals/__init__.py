"""The only package that imports Numba and llvmlite, and so all that a new release of either can break.

    assumptions.py  what the other files take for granted, checked when this package is imported
    pipeline.py     a compiler pipeline that leaves out what kernels do not need
    dispatchers.py  the objects that stand for compiled functions
    records.py      a NamedTuple, passed as one address
    intrinsics.py   operations that are written in LLVM's language
    inspection.py   what Numba knows that shapes a kernel's machine code

A user's own Numba code in the same process is not affected. All that this package registers with Numba is keyed by a
class of its own. The two things that it replaces, it replaces only while it holds Numba's compiler lock: see
`pipeline.holding_the_compiler`.
"""

from routebound.kernels.lean_scipy import keeping_scipy_deferred

with keeping_scipy_deferred():
    from routebound.kernels.numba_internals.assumptions import check_assumptions

check_assumptions()
