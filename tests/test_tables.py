"""The one table reader, on files as people keep them."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib import SpecError
from kslib.files.appending import Appender
from kslib.files.tables import Table

NUMBERS = np.random.default_rng(0).lognormal(size=(12, 3)).round(5)


def observed(tmp_path, header, rows, names=("fy", "P[0]", "g")):
    path = tmp_path / "runs.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    table = Table(path, names)
    return table, table.observations(table.columns(names), 100)[1]


@pytest.mark.parametrize(
    "header", ["fy [MPa],P[0] [kN],g [-]", "fy (MPa),P[0](kN),G", 'fy / MPa,"P[0], kN",g in m']
)
@pytest.mark.parametrize("units", [[], [["MPa", "kN", "1/s"]]])
def test_units_are_no_part_of_a_name(tmp_path, header, units):
    assert observed(tmp_path, header, [*units, *NUMBERS])[1].tolist() == NUMBERS.tolist()


def test_one_name_in_two_units_is_refused(tmp_path):
    with pytest.raises(SpecError, match="2 columns are called fy"):
        observed(tmp_path, "fy [MPa],fy [ksi],g", NUMBERS, ("fy", "g"))


@pytest.mark.parametrize(
    "ending",
    [
        [["Total", *NUMBERS.sum(axis=0)]],
        [["Итого", *NUMBERS.sum(axis=0).round(2)]],
        [["Mean:", *NUMBERS.mean(axis=0)], ["Std. dev.", *NUMBERS.std(axis=0)]],
        [["", "Sum", "", 3]],
    ],
)
def test_summaries_are_left_out_with_a_note(tmp_path, ending):
    table, numbers = observed(tmp_path, "run,fy,P[0],g", [*(["a", *row] for row in NUMBERS), *ending])
    assert numbers.tolist() == NUMBERS.tolist() and " 14" in table.notes[0]


def test_subtotals_go_and_runs_with_such_labels_stay(tmp_path):
    halves = [row for half in np.split(NUMBERS, 2) for row in (*half, half.sum(axis=0))]
    assert observed(tmp_path, "fy,P[0],g", [*halves, NUMBERS.sum(axis=0)])[1].tolist() == NUMBERS.tolist()
    table, numbers = observed(tmp_path, "case,fy,P[0],g", [[("min", "max")[k % 2], *NUMBERS[k]] for k in range(12)])
    assert len(numbers) == 12 and not table.notes


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes, in brief"])
    sheet = book.create_sheet("runs")
    for row in [["Tests of May"], [], ["fy\n[MPa]", "g"], *NUMBERS[:, :2].tolist(), [1.0, "#DIV/0!"]]:
        sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    table = Table(tmp_path / "runs.xlsx", ["fy", "g"])
    assert table.observations(table.columns(["fy"]), 100)[1][:12, 0].tolist() == NUMBERS[:, 0].tolist()
    with pytest.raises(SpecError, match="row 16, column g: '#DIV/0!'"):
        Table(tmp_path / "runs.xlsx", ["fy", "g"]).observations([0, 1], 100)
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "runs.xlsx").read_bytes()[:900])
    with pytest.raises(SpecError, match="damaged"):
        Table(tmp_path / "cut.xlsx", ["fy"])


@given(
    st.sampled_from(
        [
            ("cp1251", "балка"),
            ("gbk", "梁柱"),
            ("cp932", "表示"),
            ("cp949", "기둥"),
            ("utf-16", "σ"),
            ("utf-8-sig", "é"),
        ]
    ),
    st.sampled_from([(";", ","), (",", "."), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["{}", " {} ", '"{}; a, ""b"""', '"{}\nbelow"']),
)
def test_a_table_comes_back_byte_for_byte(tmp_path_factory, language, marks, end, form):
    (encoding, word), (gap, decimal), path = language, marks, tmp_path_factory.mktemp("table") / "points.csv"
    rows = [[word, "x"], [form.format(word), f"1{decimal}50"], ["007", f"2{decimal}5E0"]]
    path.write_bytes("".join(gap.join(row) + end for row in rows).encode(encoding))
    table, written = Table(path, ["x"], keep_saved=True), io.BytesIO()
    appender = Appender(table, [0, 1])
    for block, x in table.blocks([1]):
        written.write(appender.header("half") + appender.rows(block, (x[:, 0] / 2).tolist()))
    added = ["half", f"0{decimal}75", f"1{decimal}25"]
    expected = "".join(gap.join([*row, cell]) + end for row, cell in zip(rows, added, strict=True))
    assert written.getvalue() == expected.encode(encoding)


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "about 37.2", "<20", "<5"])
def test_a_bad_first_value_does_not_pass_for_a_row_of_units(tmp_path, cell):
    (tmp_path / "cores.csv").write_text(f"core,fc\nK0,{cell}\nK1,36\n")
    with pytest.raises(SpecError, match="row 2, column fc"):
        Table(tmp_path / "cores.csv", ["fc"]).observations([1], 10)
