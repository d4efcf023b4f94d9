"""What only a workbook can hold: formulas, and rows that are struck through."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font
from samples import workbook

import routebound
from routebound import InputError
from routebound.instances.text.workbook import open_sheet

STOPS = "name,x,y,demand\nDepot,0,0,0\nMill,3,4,30\nDairy,6,8,=10*3\n"
NEVER_WORKED_OUT = r"has no saved value.*open the file in a spreadsheet.*save it"


def saved(book, value, is_calculated=False, prefix=""):
    """The workbook with this value saved for each formula, by a spreadsheet or by a program that cannot calculate."""
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = re.sub(r"</f><v ?/>|</f><v></v>", f"</f><v>{value}</v>", source.read(name).decode())
            if is_calculated:
                xml = xml.replace('fullCalcOnLoad="1"', "")
            if prefix and re.search(r"worksheets/|workbook\.xml$", name):
                xml = re.sub(r"<(/?)(\w+[ />])", rf"<\1{prefix}:\2", xml).replace("xmlns=", f"xmlns:{prefix}=")
            target.writestr(name, xml)
    return result.getvalue()


@pytest.mark.parametrize("prefix", ["", "x"])
@pytest.mark.parametrize("value", ["0", ""])
def test_a_formula_that_was_never_worked_out_is_refused(file, value, prefix):
    with pytest.raises(InputError, match=rf"row 4, column 'demand': the formula '=10\*3' {NEVER_WORKED_OUT}"):
        routebound.read(file(saved(workbook(Stops=STOPS), value, prefix=prefix)))


@pytest.mark.parametrize("prefix", ["", "x"])
@pytest.mark.parametrize("value", [0, 30])
def test_the_value_that_a_spreadsheet_saved_is_read(file, value, prefix):
    book = saved(workbook(Stops=STOPS), value, is_calculated=True, prefix=prefix)
    assert routebound.read(file(book)).demand.tolist() == [0, 30, value]


@pytest.mark.parametrize("value", ["0", ""])
def test_such_a_formula_is_no_name_and_no_distance(file, value):
    plain = STOPS.replace("=10*3", "30")
    with pytest.raises(InputError, match=f"column 'name'.*{NEVER_WORKED_OUT}"):
        routebound.read(file(saved(workbook(Stops=plain.replace("Mill", "=Orders!A2")), value)))
    matrix = file(saved(workbook(Sheet="0,5,9\n=B1,0,5\n9,5,0\n"), value), "matrix.xlsx")
    with pytest.raises(InputError, match=rf"matrix\.xlsx: .*row 2.*{NEVER_WORKED_OUT}"):
        routebound.read(file(plain), distances=matrix)


def test_formulas_that_are_not_read_do_no_harm(file):
    stops = STOPS.replace("=10*3", "20") + "Total,,,=SUM(D2:D4)\n"
    book = saved(workbook(Stops=stops, Summary="Mean load,=AVERAGE(Stops!D3:D4)\n"), "0")
    assert routebound.read(file(book)).demand.tolist() == [0, 30, 20]


def test_a_row_is_struck_if_a_filled_cell_is(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Stops=STOPS.replace("=10*3", "20"))))
    book["Stops"]["A3"].font = book["Stops"]["F4"].font = Font(strike=True)
    book.save(tmp_path / "stops.xlsx")
    assert [row.is_struck for row in open_sheet(tmp_path / "stops.xlsx", "stops").rows] == [False, False, True, False]


def test_such_a_formula_is_no_route_of_a_plan(file):
    plan = file(saved(workbook(Plan="route,name\n1,Mill\n=A2+1,Dairy\n"), "0"), "plan.xlsx")
    with pytest.raises(InputError, match=f"column 'route'.*{NEVER_WORKED_OUT}"):
        routebound.check(file(STOPS.replace("=10*3", "30")), plan)
