"""The stops' details as the columns of a table."""

from collections.abc import Callable

from routebound.instances.core.instance import Instance


def detail_columns(instance: Instance, is_reserved: Callable[[str], bool]) -> dict[str, str]:
    """By each header of the stops' details, the heading of its column.

    A header that means something else in the table gets `details:` in front, so that both columns can stand there.
    """
    headers = dict.fromkeys(header for node in instance.nodes for header, _ in node.details)
    columns: dict[str, str] = {}
    taken = set(headers)
    for header in headers:
        heading = header
        if not header.strip() or is_reserved(header):
            while heading in taken:
                heading = f"details: {heading}"
            taken.add(heading)
        columns[header] = heading
    return columns
