"""The second tables: items for a floor, order lines, and the pallets that those go on."""

from collections.abc import Iterator, Mapping

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Reading
from routebound.instances.tables.headers import find_header
from routebound.instances.tables.stops import Stops
from routebound.instances.tables.table import Table
from routebound.instances.text.cells import flag_of
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Row, Sheet
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_ITEMS_EACH
from routebound.instances.values.names import index_names, look_up_name

_CUSTOMER = "customer customername stop stopname client store kunde customerid stopid custno customerno name id"
_COUNT = "count quantity qty pieces units number amount cases orderqty unitsordered anzahl menge"
_SIZE = {"length": "length len long l lange", "width": "width wide w breite"}
_WEIGHT = "weight totalweight kg gewicht"
_PRODUCT = "product produkt | producttype productgroup category type"
ITEMS = {"customer": _CUSTOMER, **_SIZE, "count": _COUNT + " | pallets boxes crates", "weight": _WEIGHT}
ITEMS |= {"unitweight": "unitweight weighteach weightperitem weightperunit itemweight"}
ORDERS = {"customer": _CUSTOMER, "product": _PRODUCT, "count": _COUNT + " items", "weight": _WEIGHT}
ORDERS |= {"volume": "volume totalvolume vol volumen"}
PALLETS = {"product": _PRODUCT + " name pallet", **_SIZE, "frozen": "frozen isfrozen"}
PALLETS |= {"weight": "maxweight weightlimit " + _WEIGHT, "volume": "maxvolume volumelimit volume vol volumen"}
_PALLET_LIMITS = "length", "width", "weight", "volume"


def goods_in(sheet: Sheet, columns: Mapping[str, str]) -> str:
    """The key of a node that the table fills: "items" have a size, and "orders" do not."""
    return "items" if _SIZE.keys() & find_header(sheet, ITEMS, _own(columns, ITEMS))[1] else "orders"


def _own(columns: Mapping[str, str], vocabulary: Mapping[str, str]) -> dict[str, str]:
    return {role: header for role, header in columns.items() if role in vocabulary}


def items_table(sheet: Sheet, reading: Reading, vocabulary: Mapping[str, str]) -> Table:
    """`vocabulary` is that of items or of order lines."""
    with naming(sheet.source):
        table = Table(sheet, vocabulary, reading.decimal, reading.columns, "items", reading)
        table.drop_totals("count", "weight", "volume")
    return table


def pallets_table(sheet: Sheet, reading: Reading) -> Table:
    with naming(sheet.source):
        table = Table(sheet, PALLETS, reading.decimal, None, "pallets", reading)
        table.require("product", *_PALLET_LIMITS)
    return table


def _lines(table: Table, draft: Draft, stops: Stops) -> Iterator[tuple[Row, int, int]]:
    """Each row with its node and its count."""
    for row in table.rows:
        name, count = table.needed(row, "customer", table.text(row, "customer")), table.whole(row, "count")
        if "count" in table and table.needed(row, "count", count) < 0:
            raise table.fault(row, f"should be at least 0, not {count}", "count")
        if stops.is_dropped(name):
            table.leave_out_row(row, "for a stop that is struck through")
            continue
        with table.at(row, "customer"):
            node = stops.find(name)
        yield row, node, 1 if count is None else count
    table.report_to(draft)


def add_items(draft: Draft, table: Table, stops: Stops) -> None:
    """The weights are the demands, unless the stops have their own."""
    table.require("customer", "length", "width")
    if "demand" in stops.table and ("weight" in table or "unitweight" in table):
        header = stops.table.header_of("demand")
        draft.notes.append(f"the demands are the stops' {header!r}; with --column demand= they are the items' weights")
        table.leave_out("weight")
    if "demand" in stops.table or "weight" in table:
        table.leave_out("unitweight")
    for row, number, count in _lines(table, draft, stops):
        node = draft.data["nodes"][number]
        items = node.setdefault("items", [])
        if len(items) + count > MAX_ITEMS_EACH:
            raise table.fault(row, f"{len(items) + count:,} items for one customer; the limit is {MAX_ITEMS_EACH}")
        size = {side: table.needed(row, side, table.number(row, side)) for side in _SIZE}
        place = f"{table.sheet.source}, {table.place(row)}"
        draft.lines |= {("nodes", number, "items", len(items) + k): place for k in range(count)}
        draft.lines["nodes", number, "items"] = place
        items += [size] * count
        if "weight" in table or "unitweight" in table:
            weight = _amount(table, row, "weight") + count * _amount(table, row, "unitweight")
            node["demand"] = node.get("demand", 0.0) + weight


def _amount(table: Table, row: Row, role: str) -> float:
    if (amount := table.number(row, role) or 0.0) < 0:
        raise table.fault(row, f"should be at least 0, not {amount:g}", role)
    return amount


def add_orders(draft: Draft, table: Table, stops: Stops) -> None:
    table.require("customer", "product", "count")
    if "weight" not in table and "volume" not in table:
        table.require("weight")
    products = list(draft.data.get("pallets", ()))
    index = index_names(products)
    for row, number, count in _lines(table, draft, stops):
        product = table.needed(row, "product", table.text(row, "product"))
        product = next((products[k] for k in look_up_name(index, product)), product)
        orders = draft.data["nodes"][number].setdefault("orders", {})
        line = {"count": count} | {key: _amount(table, row, key) for key in ("weight", "volume")}
        if product in orders:
            line = {key: value + orders[product][key] for key, value in line.items()}
            table.notes.append(f"{table.sheet.source}: a customer's lines of one product were added up, as equal items")
        orders[product] = line
        draft.lines["nodes", number, "orders", product] = f"{table.sheet.source}, {table.place(row)}"


def add_pallets(draft: Draft, table: Table) -> None:
    pallets = draft.data.setdefault("pallets", {})
    for row in table.rows:
        if (product := table.needed(row, "product", table.text(row, "product"))) in pallets:
            raise InputError(f"{table.place(row)}: {product!r} has a pallet already")
        pallets[product] = {key: table.needed(row, key, table.number(row, key)) for key in _PALLET_LIMITS}
        pallets[product]["frozen"] = bool(table.value(row, "frozen", flag_of))
        draft.lines["pallets", product] = f"{table.sheet.source}, {table.place(row)}"
    table.report_to(draft)
