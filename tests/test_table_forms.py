"""Decimal marks, agencies' preambles, and titles with units."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import kslib
from kslib import SpecError
from kslib.files.appending import Appender
from kslib.files.measurements import Measurements
from kslib.files.tables import Table

LOADS = [39921, 41234, 40105, 42870, 38640, 43310, 40777, 41950]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


def read(path, text, name="Q", decimal=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    table = Measurements(path, [name] if name else [], decimal=decimal)
    columns = table.columns([name]) if name else [0]
    values = table.observations(columns, 10_000, columns)[1][:, 0]
    return values[~np.isnan(values)].tolist(), table.notes


@pytest.mark.parametrize("form", ['"{:,}"', "{:,}"])
@pytest.mark.parametrize(("title", "column"), [("Q\n", {"column": "Q"}), ("Q\n", {}), ("", {})])
def test_thousands_in_one_column_are_refused_until_the_spec_states_the_mark(path, form, title, column):
    path.write_text(title + "\n".join(map(form.format, LOADS)))

    def run(**mark):
        load = {"distribution": "normal", "data": {"file": str(path), **column, **mark}}
        return kslib.run({"inputs": {"Q": load}, "limit_state": {"expression": "45000 - Q"}, "method": "form"})

    with pytest.raises(
        SpecError, match=r"39,921 is 39921 with `decimal: point`, and 39\.921 with `decimal: comma`"
    ):
        run()
    for mark in (".", "point"):
        assert run(decimal=mark).pf == pytest.approx(ndtr((np.mean(LOADS) - 45000) / np.std(LOADS)), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Q\n22.500\n23.125\n21.875\n", [22.5, 23.125, 21.875]),
        ("Q\n22,500\n23,1\n", [22.5, 23.1]),
        ("Q, kN\n22,5\n23,1\n", [22.5, 23.1]),
        ('Q\n"998,000"\n"1,204,000"\n', [998e3, 1204e3]),
        ("Q\n1.250\n1.300,5\n", [1250, 1300.5]),
        ("h;Q\n0,5;1,250\n0,7;1,300\n", [1.25, 1.3]),
        ("# decimal: comma\nQ\n1,250\n1.300\n", [1.25, 1300]),
        ('"# Decimal = point",\nh,Q\n1,"1,250"\n2,1.300\n', [1250, 1.3]),
        ("Q (kN),h (m)\n12,45\n13,46\n", [12, 13]),
        ("Q in kN,year\n12,1990\n13,1991\n", [12, 13]),
    ],
)
def test_the_decimal_mark_follows_the_evidence(path, text, values):
    assert read(path, text) == (values, [])


@pytest.mark.parametrize(
    "text",
    [
        'year,Q\n1990,"39,921"\n1991,"41,234"\n',
        "code\tQ\n2,7\t39,921\n",
        "h\tQ\n0,5\t1.250\n",
        "h;Q\n0.5;39,921\n",
        "year;Q\n1990;1.250\n",
        "Q\n950\n1.020\n1.234\n",
        "Q\n10.200\n12.340\n9800\n9950\n11.020\n",
        "Q\n1.020\n1.234\n12.500\n85\n",
        "year;Q\n1990;950\n1991;1,020\n",
        "Q\n1.5\n1,250\n",
    ],
)
def test_a_cell_in_doubt_is_refused_with_both_readings(path, text):
    with pytest.raises(
        SpecError, match=r"row \d, column Q: .* with `decimal: point`, and .* with `decimal: comma`"
    ):
        read(path, text)


@pytest.mark.parametrize(
    "text",
    [
        "year;Q\n1990;39,921\n",
        "Q\n39.921\n41\n",
        "id,Q\na,39.921\nb,950\n",
        "Q\tcode\n39.921\t2,5\n40.125\t\n38.500\t7\n",
    ],
)
def test_a_slight_doubt_gives_the_usual_mark_and_a_note(path, text):
    values, (note,) = read(path, text)
    assert values[0] == 39.921 and "row 2" in note and "39921 with `decimal: " in note


def test_a_cell_that_contradicts_the_stated_mark_is_refused(path):
    with pytest.raises(SpecError, match=r"row 3, column Q: 22\.5 does not have"):
        read(path, "Q\n22.125\n22.5\n", decimal=",")


@given(
    st.lists(st.integers(1, 10**7), min_size=1, max_size=2),
    st.sampled_from([0, 1, 3]),
    st.sampled_from([",", ""]),
    st.sampled_from(".,"),
    st.sampled_from(["", "a,", "a;", "a\t"]),
)
def test_with_the_mark_stated_every_style_is_read(tmp_path_factory, digits, places, grouping, mark, before):
    values = [each / 10**places for each in digits]
    cells = [
        f"{value:{grouping}.{places}f}".translate(str.maketrans(".,", ".," if mark == "." else ",."))
        for value in values
    ]
    text = "".join(f'{before}"{cell}"\n' for cell in ["Q", *cells])
    assert read(tmp_path_factory.mktemp("marks") / "table.csv", text, decimal=mark)[0] == values


@pytest.mark.parametrize(("decimal", "first"), [(",", []), (None, ["# decimal: comma"]), (None, [])])
def test_the_numbers_of_a_workbook_do_not_depend_on_the_mark(path, decimal, first):
    book = openpyxl.Workbook()
    for row in [first, ["Q"], [22.125], ["23,5"]]:
        book.active.append(row)
    book.save(path)
    assert read(path, None, decimal=decimal)[0] == [22.125, 23.5]


def test_the_points_of_a_field_take_a_decimal_mark(path):
    path.write_text("x\n1,250\n2,500\n3,750\n")
    field = {"kernel": "gaussian", "lengths": 2, "points": str(path), "terms": 2, "decimal": "comma"}
    inputs = {"E": {"distribution": "normal", "mean": 1, "std": 1, "field": field}}
    spec = kslib.load_spec({"inputs": inputs, "limit_state": {"expression": "min(E)"}})
    assert spec.inputs["E"].field.coordinates(path.parent).ravel().tolist() == [1.25, 2.5, 3.75]


PEAKS = (
    "agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\n"
    "5s\t15s\t10d\t6s\t8s\t33s\t8s\t27s\n"
    "USGS\t01234567\t1936-03-00\t\t13500\t2,7\t24.50\n"
    "USGS\t01234567\t1940-04-01\t\t\t\t12.40\t3\n"
    "USGS\t01234567\t1941-04-06\t07:45\t960\t\t8.79\t\n"
)
REMARKS = ["#", "#  peak_va   Annual peak in cfs", "#  1 ... an estimate", '# see\t"notes', "# 12", "#-----"]


@pytest.mark.parametrize("count", [0, 2, 70, 5000])
@pytest.mark.parametrize("sites", [1, 2])
def test_a_table_is_found_below_any_number_of_comments(path, count, sites):
    comments = "".join(REMARKS[line % len(REMARKS)] + "\n" for line in range(count))
    text = comments + "#\n# Another site\n".join([PEAKS] * sites)
    assert read(path, text, "peak_va") == ([13500, 960] * sites, [])
    with pytest.raises(SpecError, match="the header has agency_cd, site_no"):
        read(path, text, "flow")


BUOY = "#YY  MM DD WSPD  Q\n#yr  mo dy m/s   m\n2011 01 01  7.2  1.5\n2011 01 02  8.5  2.5\n"


@pytest.mark.parametrize(
    "text",
    [
        BUOY,
        "# Q : gust (in 0.1 m/s)\n# STN,YYYYMMDD,   Q\n#\n  260,20200101,  1.5\n  260,20200102,  2.5\n",
        "A line of the station's history\n" * 200 + "day,Q\n1,1.5\n2,2.5\n",
        '"TOA5","mast","CR1000"\n"TIME","RECORD","Q"\n"TS","RN","m/s"\n"","","Avg"\n"0:00",0,1.5\n"0:10",1,2.5\n',
        "Q,,\nunit,kN,\nheight,12,\nday,h,Q\n-,m,kN\n1,3,1.5\n2,4,2.5\n",
        "# Q h\n1.5 7\n2.5 8\n",
        "% h Q z\n7 1.5 0\n8 2.5 0\n",
        "h [m] Q [kN / m] z [m] t [s]\n7 1.5 0 0\n8 2.5 0 0\n",
        "Test no   Q (kN)   Time taken\n1   1.5   30\n2   2.5   40\n",
        "Q remark\n1.5\n2.5 cracked\n",
        "#,Q\n#1,1.5\n#2,2.5\n",
    ],
)
def test_preambles_and_headers_of_other_sources(path, text):
    assert read(path, text) == ([1.5, 2.5], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BUOY.replace("  Q", "  H"), "the header has YY, MM"),
        ("h Q z\n1 2 3\n4   6\n", "row 3 has 2 cells"),
        ('Q,remark\n1,a\n2,"b\n3,c\n', "after row 2, a quotation mark"),
        ("Q\n1.5\n06_00060\n", "row 3, column Q"),
    ],
)
def test_what_would_shift_or_lose_cells_is_refused(path, text, message):
    with pytest.raises(SpecError, match=message):
        read(path, text)


@pytest.mark.parametrize("cell", ["about 22.1", "<20", "inf", "#DIV/0!"])
def test_a_bad_first_value_does_not_pass_for_the_title(path, cell):
    with pytest.raises(SpecError, match="row 2, column fc"):
        read(path, f"fc\n{cell}\n23.5\n24.5\n", name=None)


@pytest.mark.parametrize("name", ["fc", None])
def test_a_comma_at_the_end_of_a_row_is_no_decimal_mark(path, name):
    assert read(path, "fc,\n22.125,\n23.375,\n", name)[0] == [22.125, 23.375]


def test_titles_of_several_words_come_back_whole(path):
    path.write_text("# h [m] Q [kN]\n7 1.5\n")
    table, written = Table(path, ["Q"], keep_saved=True), io.BytesIO()
    appender = Appender(table, [0, 1])
    for rows, _ in table.blocks([1]):
        written.write(appender.header("y") + appender.rows(rows, [2.0]))
    assert written.getvalue() == b'"h [m]" "Q [kN]" y\n7 1.5 2.0\n'


@pytest.mark.parametrize("gap", ["MM", "NA", "Ice", "---", "99.00", "-999", "9999.9"])
def test_gaps_are_left_out_with_a_note(path, gap):
    values, (note,) = read(path, f"day,Q\n1,1.5\n2,{gap}\n3,4.5\n4,{gap}\n")
    assert values == [1.5, 4.5] and "rows 3, 5" in note


@pytest.mark.parametrize(
    ("measured", "codes"),
    [
        ([1200, 3100], [-999]),
        ([12000, 31000], [-9999]),
        ([0, 31], [-9999, -999]),
        ([-12, 31], [-999.9]),
        ([3, 21], [99, 99, 999, 999]),
    ],
)
def test_nines_that_cannot_be_measured_go(path, measured, codes):
    values, notes = read(path, "\n".join(map(str, ["Q", *codes, *measured])))
    assert values == measured and len(notes) == len(set(codes)) and all("to keep it" in note for note in notes)


@pytest.mark.parametrize(
    "cells", [[99, 12, 40, 99], [99.0, 12, 55, 99.0], [999, 11, 12], [-99, -22, 40], [-99, -12, -15]]
)
def test_nines_that_may_be_a_record_stay_with_a_note(path, cells):
    values, (note,) = read(path, "\n".join(map(str, ["Q", *cells])))
    assert values == cells and " 2" in note and "empty the cell" in note


def test_nines_among_the_other_values_are_not_doubted(path):
    assert read(path, "Q\n91\n99\n99\n104\n") == ([91, 99, 99, 104], [])


FOUR = "id,Q\n1,10\n2,12\n3,11\n4,13\n"


@pytest.mark.parametrize(
    "ending",
    [
        "Mean value,11.5\nStd. deviation,1.29",
        "N,4\nSD,1.1\nMin,10\nMax,13",
        "Annual average,12\nCoV (%),11.2",
        "Mean,14\nSD,2\nSkewness,0",
    ],
)
def test_summaries_go_with_a_note_on_how_to_keep_them(path, ending):
    values, (note,) = read(path, FOUR + ending)
    assert values == [10, 12, 11, 13] and "rows 6, 7" in note and "make it the first" in note
    assert len(read(path, FOUR.replace("Q\n", f"Q\n{ending}\n"))[0]) == 5 + ending.count("\n")


@given(st.lists(st.lists(st.integers(100, 199), min_size=2, max_size=4), min_size=1, max_size=3))
def test_the_summaries_of_groups_go(tmp_path_factory, groups):
    lines = ["id,Q"]
    for group in groups:
        lines += [f"a,{value}" for value in group]
        lines += [f"Mean,{np.mean(group):.1f}", f"Sum of group,{sum(group)}", f"SD,{np.std(group, ddof=1):.2f}"]
    values, _ = read(tmp_path_factory.mktemp("groups") / "table.csv", "\n".join([*lines, "b,150"]))
    assert values == [*np.concatenate(groups), 150]


@pytest.mark.parametrize("label", ["max", "Mean value"])
def test_a_row_that_is_not_what_its_label_says_stays_with_a_note(path, label):
    values, (note,) = read(path, f"{FOUR}{label},38\n")
    assert values[-1] == 38 and "taken as data, in row 6" in note


@pytest.mark.parametrize("word", ["N", "SD"])
@pytest.mark.parametrize("form", ["{0},{1},7", "7,{1},{0}"])
def test_a_direction_or_a_state_is_no_summary(path, word, form):
    rows = [form.format(*row) for row in [("W", 22), ("W", 25), (word, 2), (word, 38)]]
    assert read(path, "\n".join(["a,Q,b", *rows])) == ([22, 25, 2, 38], [])


def test_a_comment_that_looks_like_data_is_told(path):
    values, (note,) = read(path, "id,Q\n# 1,10\n# dry, no flow\n# 2,12\n3,11\n")
    assert values == [11] and "rows 2, 4" in note and "remove the `#`" in note
    with pytest.raises(SpecError, match="rows 2, 3"):
        read(path, "id,Q\n# 1,10\n# 2,12\n")


@pytest.mark.parametrize("text", ["7d,28d\n21,31\n", "Cubes\nmix\t7d\t28d\nA\t21\t31\n", "28d\n31\n"])
def test_titles_may_look_like_formats(path, text):
    assert read(path, text, "28d") == ([31], [])


@pytest.mark.parametrize("title", ["Strength at 28 days", "28d", "fc 28"])
def test_a_title_with_a_number_is_read_below_another(path, title):
    values, (note,) = read(path, f"Cores\n{title}\n31.2\n36.8\n", None)
    assert read(path, None, title) == (values, []) == ([31.2, 36.8], []) and "row 2" in note


@pytest.mark.parametrize("name", ["Peak flow", "Time in service", "28-day strength", "Rain (24 h)", "Débit max."])
@pytest.mark.parametrize(
    "unit", ["", " (cfs)", "(m³/s)", " [kg/(m s)]", " (kg/(m s))", " / cfs", ", cfs", " in cfs", "\n(cfs)", " {%}"]
)
def test_a_title_of_several_words_is_found_without_its_unit(path, name, unit):
    text = f'Year,"{name}{unit}",{name} code\n1990,12,1\n1991,13,1\n'
    assert read(path, text, name)[0] == read(path, text, name.upper())[0] == [12, 13]


def test_a_summary_may_be_labelled_in_any_column(path):
    assert read(path, "Q,id\n10,a\n13,b\n11.5,Mean value\n")[0] == [10, 13]
