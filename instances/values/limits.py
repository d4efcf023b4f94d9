"""How large an input may be. Limits that only one problem needs stand in its schema."""

from routebound.instances.values.errors import InputError

MAX_CUSTOMERS = 5000  # matrices are dense
MAX_TYPES, MAX_TYPE_LEGS = 100, 60_000_000  # each type has matrices of its own
MAX_RESOURCES = 50
MAX_ITEMS, MAX_ITEMS_EACH = 50_000, 500
MAX_PERIODS = 20_000  # a week by the minute is half of it
MAX_BYTES = 2 * 10**9  # two full matrices of the most customers come to half of it
MAX_TABLE_BYTES = 5 * 10**8  # of a table, a street network, or a workbook once unpacked
MAX_ROWS = 1_000_000
MAX_NESTING = 100
LARGEST = 1e12  # past this, a float cannot hold a sum of such numbers to the tolerance


def require_within(number: int, limit: int, noun: str, place: str = "") -> None:
    if number > limit:
        raise InputError(f"{place and f'{place}: '}{number:,} {noun}; the limit is {limit:,}")
