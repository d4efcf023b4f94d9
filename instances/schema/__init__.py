"""What every reader produces, and how it is validated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from routebound.instances.core.instance import Instance
    from routebound.instances.schema.reading import Tabular

Own = TypeVar("Own", bound="Instance", covariant=True)


@dataclass(frozen=True)
class Schema(Generic[Own]):
    """How a problem's instances are made."""

    from_dict: Callable[[dict[str, Any]], Own]
    tabular: "Tabular"
    generate: Callable[..., Own]
    from_benchmark: Callable[[dict[str, Any]], dict[str, Any]] | None = None  # adapts a Solomon or VRPLIB file's data
