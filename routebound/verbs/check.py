"""The verb `check`."""

from routebound.problems.checking import check as check
