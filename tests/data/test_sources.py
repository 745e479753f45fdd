"""Workbooks, data frames and SciPy's censored data."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from openpyxl.worksheet.formula import ArrayFormula
from scipy import stats

import wgjax as wg
from tests.reading import answered, expected, inf, read, units

FILES = Path(__file__).parent / "files"


def workbook(change):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [("left", "right"), (1, 2), (3, 4), (5, 6), (7, 8)]:
        book.active.append(row)
    change(book.active)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(("cells", "skip", "line"), [("B3:B3", None, 3), ("B3:B4", 3, 4), ("A3:B3", None, 3)])
def test_an_array_formula_with_no_stored_value_is_refused(cells, skip, line):
    def change(sheet):
        for cell in (cell for row in sheet[cells] for cell in row):
            cell.value = None
        sheet[cells[:2]] = ArrayFormula(cells, "=C3:C4*2")

    with pytest.raises(ValueError, match=f"line {line}.*=C3:C4"):
        read(workbook(change), skip=skip)


def test_hidden_rows_are_read_and_mentioned():
    sample = read(workbook(lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True)))
    assert len(sample) == 4
    assert "2 hidden row(s) read with the others: 3, 4" in repr(sample)


@pytest.mark.parametrize("load", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize("name", ["state", "runout", "life_table", "two_columns_counted", "dates_cost", "less_than"])
def test_a_frame_reads_as_its_file_does(load, name):
    assert units(read(load(FILES / f"{name}.csv"))) == units(read(FILES / f"{name}.csv"))


@pytest.mark.parametrize("library", [pd, pl])
def test_the_types_of_frames(library):
    start = np.array(["2021-03-01", "2021-04-10"], "datetime64[ms]")
    ages = np.array([36, 48], "timedelta64[h]").astype("timedelta64[ms]")
    frame = library.DataFrame(
        {"installed": start, "removed": [start[0] + ages[0], np.datetime64("NaT", "ms")] + 0 * ages}
    )
    assert units(read(frame, as_of="2021-04-12")) == expected([1.5], [2])
    assert units(read(library.DataFrame({"life": ages, "failed": [True, False]}))) == expected([36], [48])
    frame = library.DataFrame({"hours": [1.234, None, 3.0], "note": ["worn", "worn", "heil"]})
    with pytest.raises(ValueError, match="the frame: position 1, column 'hours'"):
        read(frame, event="none")
    assert units(answered(frame, "'worn' marks a failure", skip=1)) == expected([1.234], [3])
    assert units(read(frame["hours"], skip=1)) == expected([1.234, 3])
    one = library.DataFrame({"x": [3.0, 5.0]})
    assert units(wg.Sample(one, library.DataFrame({"d": [1, 0]}))) == expected([3], [5])


def test_a_named_index_is_a_column():
    frame = pd.DataFrame({"hours": [3, 5], "event": pd.array([1, 0], "Int64")}).set_index("hours")
    assert units(read(frame)) == expected([3], [5])


def test_scipys_censored_data_give_scipys_fit():
    data = stats.CensoredData(uncensored=[1, 2.5, 4], left=[1.5], right=[5, 6], interval=[[2, 3], [7, inf]])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert_allclose(list(wg.fit("weibull", data).params.values()), [shape, scale], rtol=1e-3)
    assert_allclose(wg.fit_many("weibull", [data, data]).params["shape"], shape, rtol=1e-3)


def test_the_habits_of_other_libraries_are_told_what_to_write():
    failures, suspensions = [1.0, 2.0, 4.0], np.array([5.0, 6.0])
    with pytest.raises(TypeError, match="third argument") as caught:
        wg.fit("weibull", failures, suspensions)
    names = {"wg": wg, "failures": failures, "suspensions": suspensions}
    fit = wg.fit("exponential", eval(str(caught.value).partition("suspensions, pass ")[2], names))
    with pytest.raises(TypeError, match="takes a function") as caught:
        fit.derive("mean")
    assert_allclose(eval(str(caught.value).partition("Write ")[2], {"fit": fit}).value, 18 / 3)
