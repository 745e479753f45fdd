from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reading import answered, expected, read, units

SERVICE = [(date(2021, 3, 1), date(2022, 1, 15)), (date(2021, 4, 10), date(2023, 2, 1))]
SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%d-%b-%y", "%d %B %Y", "%B %d, %Y"),
    *("%d%b%Y", "%a, %d %b %Y", "%Y-%m-%dT08:30:00Z", "%m/%d/%Y 1:05 PM", "%Y年%m月%d日", "%Y-%m-%d 00:00:00+02:00"),
]


def dated(rows, header="Install date;Removal date"):
    return "\n".join([header, *(";".join(row) for row in rows)])


@given(st.sampled_from(SPELLINGS), st.dates(date(1970, 1, 1), date(2040, 1, 1)), st.integers(0, 9000))
def test_ages_are_the_days_between_dates_in_any_spelling(spelling, start, age):
    rows = [[day.strftime(spelling) for day in pair] for pair in (*SERVICE, (start, start + timedelta(age)))]
    assert read(dated(rows)).time.tolist() == [320, 662, age]


@pytest.mark.parametrize(
    ("start", "end", "age"),
    [
        ("1. März 2021", "15 janvier 2022", 320),
        ("1 de marzo de 2021", "January 15th, 2022", 320),
        ("44256", "44576", 320),
        ("44256", "2022-01-15", 320),
        ("2021-03-01 06:00", "2021-03-02 6:00 pm", 1.5),
        ("2021-03-01T06:00+06:00", "2021-03-02T00:00Z", 1),
        ("2021-03", "Apr 2021", 31),
    ],
)
def test_other_spellings(start, end, age):
    assert read(dated([(start, end)] * 2)).time.tolist() == [age] * 2


def test_day_and_month_are_asked_about_unless_a_cell_shows_them():
    text = dated([("01/02/2021", "01/03/2021"), ("03/04/2021", "05/06/2021")])
    assert answered(text, "the day comes first").time.tolist() == [28, 63]
    assert answered(text, "the month comes first").time.tolist() == [1, 63]
    assert "the day comes first" in repr(read(text + "\n13/01/2021;14/01/2021"))
    with pytest.raises(ValueError, match=r"line 5.*if the day comes first.*line 4.*if the month"):
        read(text + "\n13/01/2021;14/01/2021\n01/13/2021;01/14/2021")


def test_running_units_are_aged_to_the_date_of_the_data():
    path = Path(__file__).parent / "files" / "dates.csv"
    for taken in ("2023-06-01", "1 June 2023", date(2023, 6, 1)):
        assert units(read(path, as_of=taken)) == expected([320, 662], [730])
    for taken, words in [("01/06/2023", "only one way"), ("2023-01-01", "line 3.*later than"), ("soon", "column")]:
        with pytest.raises(ValueError, match=words):
            read(path, as_of=taken)
    text = dated([("2021-01-01", "2021-01-11"), ("2021-01-01", "9999-12-31")])
    assert units(read(text, as_of="2021-01-21")) == expected([10], [20])
    text = dated([("2021-01-01", "2021-01-11", ""), ("2021-01-01", "", "2021-01-21")], "In;Failed on;Last seen")
    assert units(read(text, installed="In", removed="Failed on", as_of="Last seen")) == expected([10], [20])
    later = {"installed": "2021-01-06", "removed": 2, "as_of": "2021-01-31"}
    assert units(answered(text, "when each was last seen", **later)) == expected([5], [15])


def test_dates_that_may_not_be_those_of_service_are_asked_about():
    rows = [[day.isoformat() for day in pair] for pair in SERVICE]
    assert answered(dated(rows, "Od;Do"), "it runs from").time.tolist() == [320, 662]
    with_hours = dated(
        [[*row, hours] for row, hours in zip(rows, "35", strict=True)], "Installed;Removed;Workshop hours"
    )
    assert answered(with_hours, "it runs from").time.tolist() == [320, 662]
    with pytest.raises(ValueError, match="could each give the life"):
        read(dated(rows, "Failure date;Repair date"))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2021-02-30;2022-01-01;F", "line 3.*not a date"),
        ("2022-01-02;2022-01-01;F", "line 3.*ends before it begins"),
        (";2022-01-01;F", "line 3.*missing"),
        ("2021-01-01;;F", "line 3.*failed, but the date is missing"),
    ],
)
def test_bad_dates(row, words):
    with pytest.raises(ValueError, match=words):
        read(f"Installed;Removed;Status\n2020-01-01;2020-02-01;F\n{row}\n2020-01-01;2020-03-01;F", as_of="2024-01-01")
