"""A file as people save it gives the instance of the clean one, and a broken file gives a message."""

import json
import random
import re
import unicodedata
import zipfile
from io import BytesIO

import networkx as nx
import pytest
from hypothesis import settings
from samples import IORI, SOLOMON, STOPS, TSPTW, VRPLIB, town, workbook

import routebound
from routebound import InputError
from routebound.instances.text.decoding import decode
from routebound.instances.text.numerals import read_number

JSON = json.dumps(routebound.read("example:bikes").to_dict() | {"name": "café"}, indent=1, ensure_ascii=False)
TEXTS = {"csv": STOPS, "json": JSON, "solomon": SOLOMON, "vrplib": VRPLIB, "tsptw": TSPTW, "iori": IORI}
BENCHMARKS = "solomon", "vrplib", "tsptw", "iori"

SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "trailing spaces": lambda text: text.replace("\n", " \r\n").replace("  ", "\t"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "no last line end": str.rstrip,
    "title": lambda text: f"Deliveries, week 12; draft\n\n{text}",
    "fence": lambda text: f"```\n{text}\n```\n",
    "upper case": str.upper,
    "lower case": str.lower,
}


def decimal_commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


def facts(path, **options):
    return json.dumps(routebound.read(path, **options).to_dict(), ensure_ascii=False).lower()


@pytest.mark.parametrize("kind", TEXTS)
def test_any_way_of_saving(file, kind):
    clean = facts(file(TEXTS[kind]))
    for name, saving in SAVINGS.items():
        if (kind, name) != ("json", "upper case"):  # TRUE is no JSON
            assert facts(file(saving(TEXTS[kind]))) == clean, name


def test_json_keys_and_keywords_in_any_case_and_whole_numbers_with_a_point(file):
    text = re.sub(
        r'"\w+"', lambda word: word[0].upper(), JSON.replace('"fixed_cost": 5', '"vehicles": 2, "fixed_cost": 5')
    )
    assert facts(file(text.replace(": 2,", ": 2.0,"))) == facts(file(text.lower()))


@pytest.mark.parametrize("kind", BENCHMARKS)
def test_benchmark_files_from_a_spreadsheet(file, kind):
    text, clean = TEXTS[kind], facts(file(TEXTS[kind]))
    cells = [line.split() for line in text.splitlines()]
    assert facts(file(decimal_commas(text))) == clean
    assert facts(file("\n".join(decimal_commas(";".join(row)) + ";;" for row in cells))) == clean
    assert facts(file("\n".join(",".join(row) + ",," for row in cells))) == clean


HEADER, *ROWS = STOPS.splitlines(keepends=True)
TABLES = {
    "semicolons": decimal_commas(STOPS.replace(",", ";")),
    "thousands points": decimal_commas(STOPS.replace(",", ";")).replace("1200", "1.200"),
    "thousands spaces": decimal_commas(STOPS.replace(",", ";")).replace("1200", "1\xa0200"),
    "thousands commas": STOPS.replace("1200", '"1,200"'),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', STOPS),
    "tabs": STOPS.replace(",", "\t"),
    "spaces after commas": STOPS.replace(",", ", "),
    "markdown": "".join(f"| {row.strip().replace(',', ' | ')} |\n" for row in (HEADER, "--," * 6 + "--", *ROWS)),
    "excel's hint": f"sep=,\n{STOPS}",
    "padded title": f"Stops,,,,,,\n,,,,,,\n{STOPS},,,,,,\n",
    "units row": "".join([HEADER, ",km,km,kg,min,,\n", *ROWS]),
    "totals": STOPS + "Total,,,1210,12.5,,\n",
    "header twice": "".join([HEADER, *ROWS[:2], HEADER, ROWS[2]]),
    "other spellings": STOPS.replace(HEADER, "Customer Name,X-Coord,Y-Coord,Weight (kg),Service_min,Ready Time,Due\n"),
    "one window column": re.sub(r"(:\d\d),", r"\1 - ", STOPS.replace("opens,closes", "Time window")),
    "am and pm": STOPS.replace("08:30", "8:30 AM").replace("13:00", "1pm").replace("12:00", "12 p.m."),
    "seconds": STOPS.replace("service", "service [s]").replace(",5,", ",300,").replace("7.5", "450"),
    "durations": STOPS.replace(",5,", ",0:05,").replace("7.5", "7.5 min"),
    "depot last": "".join([HEADER, *ROWS[1:], ROWS[0]]),
    "reversed columns": "\n".join(",".join(row.split(",")[::-1]) for row in STOPS.splitlines()),
    "mac accents": unicodedata.normalize("NFD", STOPS),
    "dates": re.sub(r"(\d\d:\d\d)", r"2026-03-02 \1", STOPS),
}


@pytest.mark.parametrize("name", TABLES)
def test_any_layout_of_a_table(file, name):
    assert facts(file(TABLES[name])) == facts(file(STOPS))


@pytest.mark.parametrize("name", ["padded title", "units row", "totals", "other spellings", "am and pm"])
def test_a_workbook_reads_like_its_csv(file, name):
    assert facts(file(workbook(Notes="Ask Accounts", Sheet1=TABLES[name]))) == facts(file(STOPS))


def named(*names):
    return "name,x,y\nDepot,0,0\n" + "".join(f"{name},{k},1\n" for k, name in enumerate(names))


def names_in(path, **options):
    return tuple(node.name for node in routebound.read(path, **options).nodes[1:])


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp1252", ("Straße", "Joe\u2019s", "Café Müller", "1 € shop")),
        ("cp1250", ("Łódź", "Kraków", "Gdańsk")),
        ("cp1251", ("Пекарня", "Школа")),
        ("cp932", ("東京", "大阪")),
    ],
)
def test_a_code_page_is_detected_and_noted(file, code_page, names):
    path = file(named(*names).encode(code_page))
    assert names_in(path) == names
    assert any("is not UTF-8, and was read as" in note for note in routebound.read(path).notes)


def test_a_stated_code_page_holds_for_files_that_are_not_unicode(file):
    text = named("Müller", "Café")
    for saved_as in ("cp850", "utf-8", "utf-16"):
        assert names_in(file(text.encode(saved_as)), encoding="cp850") == ("Müller", "Café")
    with pytest.raises(InputError, match="line 3: this is not ascii"):
        routebound.read(file(text.encode("cp850")), encoding="ascii")


@pytest.mark.parametrize("name", ["é", "+AGE-", "~{<:Ky2;S{#,~}", "\x1b[2J", "<meta charset=koi8-r>é", "😀"])
@pytest.mark.parametrize("above", ["", "# coding: latin-1\n", "Stop,1,2\n" * 50_000], ids=["", "declared", "late"])
def test_utf8_is_never_taken_for_a_code_page(above, name):
    text = above + named(name)
    assert decode(text.encode()) == (text, None)


@pytest.mark.parametrize(
    ("amount", "value"),
    [("$140.5", 140.5), ("140,50 €", 140.5), ("£1,200.50", 1200.5), ("1\xa0200,5\xa0€", 1200.5), ("CHF 1'200", 1200)],
)
def test_an_amount_may_name_its_currency(file, amount, value):
    instance = routebound.read(file(f"name;x;y;prize\nDepot;0;0;\nMill;3;4;{amount}\n"))
    assert instance.to_dict()["nodes"][1]["prize"] == value


def test_amounts_in_two_currencies_are_refused(file):
    with pytest.raises(InputError, match=r"USD.*EUR|EUR.*USD"):
        routebound.read(file("name;x;y;prize\nDepot;0;0;\nMill;3;4;$5\nDairy;6;8;7 €\n"))


@pytest.mark.parametrize("amount", ["$", "$5€", "€ five", "-$-5", "$1,200"])
def test_a_currency_makes_no_number_of_what_is_none(amount):
    with pytest.raises(InputError, match=r"expected a number|may mean 1\.2 or 1200"):
        read_number(amount, None)


@pytest.mark.parametrize("word", ["51.234.567", "10,200,300", "4,", "1_0"])
def test_benchmark_files_do_not_group_digits(file, word):
    with pytest.raises(InputError, match="line 12: expected a number"):
        routebound.read(file(SOLOMON.replace("4.5", word)))


JUNK = (
    "",
    "nan",
    "-1",
    "1e999",
    "1e400",
    "9" * 400,
    "0",
    "1,5",
    "x",
    '"',
    "\n",
    ";",
    ",",
    "\0",
    "null",
    "[]",
    "{}",
    "true",
)
JUNK += "25:61", "-0", "1e-320", "²", "٣", "\\ud800", "Depot", "2.5", "'", "=1+1", "1e11", "[[0]]", "#", "EOF", ":", "-"


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.split(r"(\n)" if rng.random() < 0.25 else r"([\s,;:\[\]{}<>]+)", text)
        place, other = rng.randrange(len(parts)), rng.randrange(len(parts))
        change = [rng.choice(JUNK)], [rng.choice(JUNK)], [], [parts[place]] * 2, [parts[other]]
        parts[place : place + 1] = rng.choice(change)
        text = "".join(parts[:place] if rng.random() < 0.05 else parts)
    return text


def damaged_bytes(content, rng):
    if isinstance(content, str):
        data = bytearray(damaged(content, rng).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace"))
    else:
        with zipfile.ZipFile(BytesIO(content)) as whole, zipfile.ZipFile(saved := BytesIO(), "w") as copy:
            victim = rng.choice([name for name in whole.namelist() if re.search("sheet|shared|workbook", name)])
            for name in whole.namelist():
                copy.writestr(name, damaged(whole.read(name).decode(), rng) if name == victim else whole.read(name))
        data = bytearray(saved.getvalue())
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def example(name):
    return json.dumps(routebound.read(f"example:{name}").to_dict())


MATRIX = ",Depot,Bäckerei Müller,Café\nDepot,0,4,5.5\nBäckerei Müller,4,0,3\nCafé,5.5,3,0\n"
ITEMS = "customer,length,width,count\nCafé,10,5,2\nBäckerei Müller,3,4.5,1\n"
ORDERS = "customer,product,count,weight,volume\nCafé,dry,10,50,20\nCafé,ice,2,5,2\n"
PALLETS = "product,length,width,weight,volume,frozen\ndry,80,120,500,900,no\nice,80,120,500,900,yes\n"
BIKES = "route,class,stop,customer,action,amount,transfer\n1,small,1,1,serve,,\n1,small,2,2,transfer,8,0\n"
BIKES += "1,small,3,3,serve,,\n2,large,1,2,serve,,\n2,large,2,2,transfer,8,0\n"
ON_STREETS = [{"node": "0-0"}, {"x": 465400, "y": 5240400}]
RECORDS = [{"product": "dry", "length": 80, "width": 120, "weight": 500, "volume": 900}]
READERS = {
    **{kind: (text, lambda path, _: routebound.read(path)) for kind, text in TEXTS.items()},
    **{name: (example(name), lambda path, _: routebound.read(path)) for name in ("city", "floors", "pallets")},
    "xlsx": (workbook(Stops=STOPS, Distances=MATRIX), lambda path, _: routebound.read(path)),
    "semicolons": (TABLES["thousands points"], lambda path, _: routebound.read(path, problem="td-bo-vrptw")),
    "matrix": (MATRIX, lambda path, stops: routebound.read(stops, durations=path)),
    "bare matrix": ("0 4 5.5\n4 0 3\n5.5 3 0\n", lambda path, stops: routebound.read(stops, distances=path)),
    "items": (ITEMS, lambda path, s: routebound.read(s, problem="2l-tdvrp", items=path, floor="40x20", vehicles=2)),
    "orders": (ORDERS, lambda path, stops: routebound.read(stops, items=path, pallets=RECORDS, floor="400x240")),
    "pallet types": (
        PALLETS,
        lambda path, stops: routebound.read(stops, items=stops.parent / "o.csv", pallets=path, floor="400x240"),
    ),
    "stop list": (BIKES, lambda path, _: routebound.check("example:bikes", path)),
    "sol": ("Route #1: 1 2 3\nRoute #2: 4 5 6\nCost 12.5\n", lambda path, _: routebound.check("example:city", path)),
    "plan": (
        '{"routes": [{"customers": [1, "Hotel"], "edges": [0, 1, 2]}]}',
        lambda p, _: routebound.check("example:city", p),
    ),
    "graphml": ("\n".join(nx.generate_graphml(town(3))), lambda path, _: routebound.from_streets(path, ON_STREETS)),
    "profiles": (
        "class,00:00,07:00\nprimary,50,60%\nother,30,20\n",
        lambda p, _: routebound.from_streets(town(3), ON_STREETS, profiles=p),
    ),
    "front": ("f1,f2\n1.5,20\n3,4\n", lambda path, _: routebound.compare({"a": path})),
}


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_files_are_read_or_refused_in_one_line(file, kind):
    (content, read), stops, refused = READERS[kind], file(STOPS, "stops.csv"), 0
    file(ORDERS, "o.csv")
    for seed in range(2 * settings().max_examples):
        path = file(damaged_bytes(content, random.Random(seed)))
        try:
            found = read(path, stops)
        except InputError as error:
            assert re.fullmatch(r"[^\n]{20,600}", str(error).replace(str(path.parent), "")), seed
            assert str(path) in str(error) or kind in ("graphml", "pallet types", "orders", "items"), seed
            refused += 1
        else:
            json.dumps(found.to_dict(), allow_nan=False)
    assert refused
