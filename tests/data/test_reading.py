import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import wgjax as wg
from tests.reading import read
from wgjax.data.reading.tables import decoding

TIME, EVENT = [12.5, 1340.25, 7.0, 88.0], [1, 0, 1, 1]
CLEAN = "time,event\n12.5,1\n1340.25,0\n7,1\n88,1\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,\n", ",,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", " | ", "   ", " ", " , ")),
        "Prüfstand 3\r\nZeit (µs);Status\r\n12,5;1\r\n1.340,25;0\r\n7;1\r\n88;1".encode("cp1252"),
        "sep=;\nTIME;Event\n12,5;1\n1\u00a0340,25;0\n7;1\n88;1\n",
        'Pumps,,\nOperator,42,\n,,\nid, Time to failure (h) ,STATUS\n1,12.5,F\n2,"1,340.25",s\n3,7,f\n4,88,Failed\n',
        "# exported in May\nhours,censored\n12.5,no\n1340.25,YES\n7,No\n88,no\n",
        '"","time","status"\n"1",12.5,TRUE\n"2",1340.25,FALSE\n"3",7,TRUE\n"4",88,TRUE\n',
        "time,event\n(h),(-)\n12.5,T\n1.34025e3,F\n7,T\n88,T\n",
        "time,event,cost\nh,,$\n12.5,1,3\n1340.25,0,0\n7,1,4\n88,1,9\n",
        'time,event,note\n12.5,1.0,"two\nlines"\n1340.25,0.0,\n7,1.0,"a, b; c"\n88,1.0\n',
        "| time | event |\n|---|---|\n| 12.5 | 1 |\n| 1340.25 | 0 |\n| 7 | 1 |\n| 88 | 1 |\n",
        "left,right\n12.5,12.5\n1340.25,\n7,7\n88,88\n",
        "12.5 1340.25+ 7 88",
    ],
)
def test_forms_of_one_censored_sample(text):
    sample = read(text)
    assert_array_equal([sample.time, sample.event], [TIME, EVENT])


@pytest.mark.parametrize(
    "text",
    [
        "0.55\n0.74\n1.5\n2\n12\n",
        "Strength (GPa)\n0,55\n0,74\n1,5\n2\n12\n",
        'Report\n""\nstrength\n(GPa)\n0.55\n0.74\n1.5\n2\n12\n',
        "```csv\n0.55\n0.74\n1.5\n2\n12\n```\n",
        "0,55\n0,74\n1,5\n2\n12\n",
        "Table 1: Life time of 50 devices, see Aarset(1987).\n0.55\t0.74\t1.5\n2\t12\n",
        "0.55 0.74\n1.5 2\n12",
        "0.55, 0.74, 1.5,\n2, 12.",
        "0.55,0.74,1.5\n2,12\n",
        "0,55 0,74 1,5\n2 12\n",
        "0,55; 0,74; 1,5; 2; 12",
        "0.55 & 0.74 & 1.5 \\\\\n2 & 12 \\\\",
        "time,\n0.55,\n0.74,\n1.5,\n2,\n12,\n",
        ",strength\n0,0.55\n1,0.74\n2,1.5\n3,2\n4,12\n",
        "id,breaking load\nA,0.55\nB,0.74\nC,1.5\nD,2\nE,12\n",
    ],
)
def test_forms_of_one_complete_sample(text):
    sample = read(text)
    assert_array_equal([sample.time, sample.event], [[0.55, 0.74, 1.5, 2, 12], [1] * 5])


@pytest.mark.parametrize(
    ("text", "words", "options", "time", "event"),
    [
        ("time,status\n5,1\n6,2\n", "line 3.*--failed", {"failed": 2}, [5, 6], [0, 1]),
        ("hours,cycles\n5,70\n6,80\n", "line 1.*--time", {"time": "Cycles"}, [70, 80], [1, 1]),
        ('time,event\n987,1\n"1,234",0\n', "line 3.*--decimal", {"decimal": "."}, [987, 1234], [1, 0]),
        ("time\n1,234\n2,345\n", "line 2.*--decimal", {"decimal": ","}, [1.234, 2.345], [1, 1]),
        ("time;event\n1.234;1\n2.345;0\n", "line 2.*--decimal", {"decimal": ","}, [1234, 2345], [1, 0]),
        ("time\n987\n1.234\n", "line 3.*--decimal", {"decimal": ","}, [987, 1234], [1, 1]),
        ("time,event\n5,1\n,1\n6,0\n", "line 3.*empty.*--skip", {"skip": 3}, [5, 6], [1, 0]),
        ('time\n5\n""\n6\n', "line 3.*empty", {"skip": "3"}, [5, 6], [1, 1]),
        ("time,event\n5,1\n6,0\nTotal,1\n", "line 4.*summary", {"skip": [4]}, [5, 6], [1, 0]),
        ("time,event\n5,1\n6,\n7,0\n", "line 3.*missing", {"skip": "3-3"}, [5, 7], [1, 0]),
        ("time,cens\n5,1\n6,0\n", "--event.*--censored", {"censored": "cens"}, [5, 6], [0, 1]),
        ("time,kaputt\n5,1\n6,0\n", "--event none", {"event": "none"}, [5, 6], [1, 1]),
        ("time,event,censored\n5,1,1\n6,0,0\n", "could each be", {"event": 2}, [5, 6], [1, 0]),
        ("12,1\n15,0\n", "line 1.*--time", {"time": 1, "event": 2}, [12, 15], [1, 0]),
        ("Pump data\n12,1\n15,0\n", "line 2.*--time", {"time": 1, "event": 2}, [12, 15], [1, 0]),
        ("12.5 F\n15 S\n", "line 1.*--time", {"time": 1, "event": 2}, [12.5, 15], [1, 0]),
        ("3.5 4\n5 6\n", "line 1.*--block", {"block": True}, [3.5, 4, 5, 6], [1] * 4),
        ("999\n1 234\n", "line 2.*--decimal", {"decimal": "."}, [999, 1234], [1, 1]),
        ("12x\n13\n14\n", "line 1.*not a number", {"skip": 1}, [13, 14], [1, 1]),
        ("The data are: 1.5, 2.5,\n3.5, 4.5, 5.5", "line 1", {"skip": 1}, [3.5, 4.5, 5.5], [1] * 3),
        ("start,stop\n1,5\n2,7\n", "--entry", {"left": "start", "right": "stop"}, [5, 7], [1, 1]),
    ],
)
def test_ambiguity_names_the_line_and_the_option_that_settles_it(text, words, options, time, event):
    with pytest.raises(ValueError, match=words):
        read(text)
    sample = read(text, **options)
    assert_array_equal([sample.time, sample.event], [time, event])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no numbers"),
        ("time,event\n", "no numbers"),
        ("time,event\n1,5,1\n2,5,0\n", "line 2 has more cells"),
        ("time;event\n1,5;1\n2.5;0\n", "line 3.*decimal mark"),
        ('time,event,note\n1,1,"oops\n2,0,x\n', "line 2.*not closed"),
        ("time,event\n1,1\ninf,0\n", "inf at line 3"),
        ("time,count\n1,1\n\n2,-3\n", "-3 at line 4"),
        ("load\n#DIV/0!\n2\n3\n", "line 2"),
        ("load\nabout 1.5\n2\n3\n", "line 2"),
        ("time\nunknown\n2\n3\n", "line 2"),
        ("unit,time\nA,2\nB,3\nTotal,5\n", "line 4 looks like a summary"),
        ("left,right,site\n1,2,x\n,,y\n", "line 3.*both ends"),
        ("time\n1_000\n2\n", "line 2.*not a number"),
        ("time\n1\nnan\n", "line 3.*missing"),
        ("time,event\n1,1\n#N/A,0\n", "line 3.*missing"),
        ("time,event\n1,1\ntime,event\n2,0\n", "line 3"),
        (b"\x89PNG\x00\x01\x02\x03\x04\x05", "not a text file"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ],
)
def test_broken_files(text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


def test_every_role_and_what_was_read(tmp_path):
    (tmp_path / "field.csv").write_text("Fleet\nlower,upper,entry,qty,site\n,10,0,3,x\n10,20,5,2,y\n20,inf,0,7,z\n")
    sample = wg.read(tmp_path / "field.csv")
    assert_array_equal(
        [sample.left, sample.right, sample.entry, sample.weight], [[0, 10, 20], [10, 20, np.inf], [0, 5, 0], [3, 2, 7]]
    )
    for words in (
        "left = 'lower'",
        "count = 'qty'",
        "1 title line",
        "not used: 'site'",
        "3 rows: 5 failures",
        "7 censored",
    ):
        assert words in repr(sample)


def test_a_fit_locates_a_bad_value_by_its_line():
    with pytest.raises(ValueError, match="-2 at line 4"):
        wg.fit("weibull", read("Title\ntime\n1\n-2\n3\n"))


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def test_workbooks():
    rows = [["Test report"], [], [None, "Time", "Event"], [None, 1.234, True], [None, "2,5", False], [], [None, 987, 1]]
    sample = read(workbook(notes=[["see next sheet"]], data=rows))
    assert_array_equal([sample.time, sample.event], [[1.234, 2.5, 987], [1, 0, 1]])
    two = workbook(first=rows, second=[[1.5, 2, 3, 4], [5]])
    with pytest.raises(ValueError, match="--sheet"):
        read(two)
    assert_array_equal(read(two, sheet="Second").time, [1.5, 2, 3, 4, 5])
    with pytest.raises(ValueError, match="line 3"):
        read(workbook(data=[["time"], [1], ["=A2*2"], [3]]))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 256 MiB"):
        wg.read(tmp_path / "huge.csv")


@given(
    st.lists(st.tuples(st.integers(1, 10**9), st.booleans()), min_size=1, max_size=8),
    st.sampled_from(
        [(",", ".", ""), (";", ",", "."), (";", ",", " "), ("\t", ".", ","), ("\t", ",", ""), (";", ".", "'")]
    ),
    st.sampled_from([("0", "1"), ("S", "F"), ("no", "Yes")]),
)
def test_whatever_the_locale_the_numbers_come_back(rows, locale, codes):
    delimiter, mark, group = locale
    lines = [
        f"{cents / 100:,.2f}".translate({44: group, 46: mark}) + delimiter + codes[failed] for cents, failed in rows
    ]
    sample = read("\n".join([f"time{delimiter}status", *lines]))
    assert_array_equal(
        [sample.time, sample.event], [[cents / 100 for cents, _ in rows], [failed for _, failed in rows]]
    )


@given(st.text("time,;\t \n\"'.01259-+eF#", max_size=40))
def test_any_text_gives_a_sample_or_a_value_error(text):
    try:
        assert len(read(text))
    except ValueError as error:
        assert str(error).startswith("the stream: ")
