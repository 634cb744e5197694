"""However a table is saved or typed, it gives the same counts, or a message that says why not."""

import csv
import io
import warnings
from datetime import date, datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epibook.cases import CaseDataWarning

pytestmark = pytest.mark.filterwarnings("error::epibook.cases.CaseDataWarning")

DAYS = [date(2020, 3, 11) + timedelta(step) for step in range(4)]
TOTALS = [950, 1200, 34000, 1234567]
COUNTRY = "Côte d'Ivoire"


def layouts(days=DAYS, totals=TOTALS, country=COUNTRY):
    pairs = list(zip(days, totals, strict=True))
    return {
        "long": [["Date", "Country", "Confirmed"]]
        + [[day, country, total] for day, total in pairs]
        + [[day, "Korea, South", 7] for day in days],
        "wide": [
            ["Province/State", "Country/Region", "Lat", "Long", *days],
            ["", "Korea, South", 35.9, 127.7, *[7] * len(days)],
            ["", country, 7.5, -5.5, *totals],
        ],
        "owid": [["iso_code", "location", "date", "total_cases_per_million", "total_cases"]]
        + [["CIV", country, day, 0.5, total] for day, total in pairs],
        "who": [["Date_reported", " Country_code", " Country", " New_cases", " Cumulative_cases"]]
        + [[day, "CI", country, "", total] for day, total in pairs],
    }


def as_text(rows, delimiter=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
    return text.getvalue()


def column(values):
    rows = "".join(f"{day};{value}\n" for day, value in zip(DAYS, values, strict=False))
    return "date;total cases\n" + rows


def assert_clean(frame):
    assert frame.index.name == "date"
    assert list(frame.index.date) == DAYS
    assert frame["confirmed"].tolist() == TOTALS
    assert frame["confirmed"].dtype == "int64"


every_layout = pytest.mark.parametrize("layout", layouts())


@every_layout
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(read, layout, encoding):
    assert_clean(read(as_text(layouts()[layout]), COUNTRY, saved_as=encoding))


def test_one_windows_byte_in_a_utf8_file(read):
    mixed = as_text(layouts()["long"]).replace("ô", "Ã´", 2)
    assert_clean(read(mixed, COUNTRY, saved_as="cp1252"))


@pytest.mark.parametrize("accents", ["utf-8", "cp1252"])
def test_a_windows_byte_garbles_no_heading_month_or_name(read, accents):
    text = "Pays;Date;Cas cumulés;Décès cumulés;Note\nBénin;1 février 2021;4;1;"
    frame = read(text.encode(accents).decode("latin-1") + "révisé\n", saved_as="latin-1")
    assert frame.loc["2021-02-01"].to_dict() == {"confirmed": 4, "deaths": 1}
    assert frame.attrs["country"] == "Bénin"


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "no rows"), ([], "no rows"), ("Date,Cases\n\n", "only one row"), ("a\nb\n", "first 200")],
)
def test_a_file_without_a_table_is_told_why(read, content, cause):
    with pytest.raises(ValueError, match=f"Found no table.*{cause}"):
        read(content)


@pytest.mark.parametrize(("name", "page"), [("Россия", "cp1251"), ("日本", "cp932")])
def test_the_code_page_is_the_one_that_spells_the_country(read, name, page):
    assert_clean(read(as_text(layouts(country=name)["long"]), name, saved_as=page))


@every_layout
@pytest.mark.parametrize(("delimiter", "ending"), [(";", "\r\n"), ("\t", "\n"), ("|", "\r")])
def test_delimiters(read, layout, delimiter, ending):
    assert_clean(read(as_text(layouts()[layout], delimiter, ending), COUNTRY))


@every_layout
@pytest.mark.parametrize("save", [as_text, list])
def test_titles_gaps_footnotes_case_and_order(read, layout, save):
    header, *body = [[f" {cell} ".upper() for cell in row] for row in layouts()[layout]]
    title = [["Cases, by date"], ["Updated", "2020-05-01"], []]
    rows = [*title, header, [], *reversed(body), ["", ""], ["Source: a ministry", "2020"]]
    assert_clean(read(save(rows), "cote d’ivoire"))


@every_layout
@pytest.mark.parametrize(
    "days", [DAYS, [datetime(2020, 3, day.day, 18) for day in DAYS], [43901, 43902, 43903, 43904]]
)
def test_a_workbooks_date_cells_and_serial_numbers(read, layout, days):
    assert_clean(read(layouts(days)[layout], COUNTRY))


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize(
    "spelling",
    [
        *["%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%B %d, %Y"],
        *["%A, %dth %B %Y", "%d Maret %Y", "%d de marzo de %Y", "%m/%d/%Y 1:05 PM"],
        "%Y-%m-%dT23:30:00+07:00",
    ],
)
def test_date_spellings(read, layout, spelling):
    days = [day.strftime(spelling) for day in DAYS]
    assert_clean(read(as_text(layouts(days)[layout]), COUNTRY))


@pytest.mark.parametrize(
    "totals",
    [
        ["950", "1,200", "34,000", "1,234,567"],
        ["950", "1.200", "34.000", "1.234.567"],
        ["950,0", "1.200,0", "34.000,0", "1.234.567,0"],
        ["950.000", "1200.000", "34000.000", "1234567.000"],
        ["950", "1\u202f200", "34 000", "1'234'567"],
        ["950", "1,200", "3.4e+04", "12,34,567"],
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_number_spellings(read, totals, delimiter):
    assert_clean(read(as_text(layouts(totals=totals)["long"], delimiter), COUNTRY))


def test_a_lone_separator_is_read_so_that_counts_are_whole(read):
    assert read(column(["987", "1.234"]))["confirmed"].tolist() == [987, 1234]
    with pytest.warns(CaseDataWarning, match="decimal='.' was assumed"):
        assert read(column(["987", "1,234"]))["confirmed"].tolist() == [987, 1234]
    with pytest.warns(CaseDataWarning, match="not a whole number"):
        assert read(column(["1", "1,234"]), decimal=",")["confirmed"].tolist() == [1, 1.234]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1.000", "2.000"], "is 1 with decimal='.', and 1000 with decimal=','"),
        (["1.234", "2,345"], "Give the one that is right"),
        (["1.5", "2,5"], "'2,5' on line 3 rules out"),
        (["1", "about 5"], "Line 3 has 'about 5'"),
        (["1", "1e999"], "Line 3 has '1e999'"),
        (["1", "-999"], "Line 3 has a negative"),
        (["", "n/a"], "all empty"),
    ],
)
def test_doubtful_numbers_are_refused(read, values, message):
    with pytest.raises(ValueError, match=message):
        read(column(values))


@pytest.mark.parametrize("header", ["date,confirmed", "date,confirmed,", "date,confirmed,note"])
def test_an_unquoted_separator_of_thousands_is_refused(read, header):
    tail = "," * header.endswith("note")
    with pytest.raises(ValueError, match="Line 3 has more cells"):
        read(f"{header}\n2020-03-01,987{tail}\n2020-03-02,1,234{tail}\n")


def test_day_or_month_first_is_never_guessed(read):
    text = "date,confirmed\n01/03/2020,1\n02/03/2020,2\n"
    with pytest.raises(ValueError, match="2020-03-01 with dayfirst=True, and 2020-01-03 with"):
        read(text)
    assert read(text, dayfirst=True).index[-1].date() == date(2020, 3, 2)
    with pytest.warns(CaseDataWarning, match="missing on 30 days"):
        assert read(text, dayfirst=False).index[-1].date() == date(2020, 2, 3)


def test_another_countrys_dates_settle_the_order(read):
    text = "date,country,confirmed\n01/03/2020,Peru,1\n13/03/2020,Chad,2\n"
    assert read(text, "Peru").index[0].date() == date(2020, 3, 1)


def test_a_short_year_in_front_needs_a_format(read):
    text = as_text(layouts([f"{day:%y-%m-%d}" for day in DAYS])["long"])
    with pytest.raises(ValueError, match="may begin with the year"):
        read(text, COUNTRY)
    assert_clean(read(text, COUNTRY, date_format="%y-%m-%d"))


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (["13/03/2020", "03/14/2020", "03/15/2020"], "line 2 has the day first"),
        (["2020-02-28", "2020-02-30", "2020-03-01"], "Line 3 has '2020-02-30'"),
        (["2020-02-28", "", "2020-03-01"], "Line 3 has ''"),
        (["2020-02-28", "2020-02-29", "1 Mar"], "Line 4 has '1 Mar'"),
        ([date(2020, 11, 3), date(2020, 12, 3), "13/03/2020"], "swapped day and month"),
    ],
)
def test_doubtful_dates_are_refused(read, days, message):
    with pytest.raises(ValueError, match=message):
        read([["date", "confirmed"], *[[day, 5] for day in days]])


def test_a_misspelt_first_date_is_not_taken_for_a_header(read):
    with pytest.raises(ValueError, match="Line 1 has '2020-13-01'"):
        read("2020-13-01,1\n2020-03-02,2\n2020-03-03,3\n")


def test_an_open_quotation_mark_does_not_swallow_rows(read):
    text = 'date,confirmed,note\n2020-03-01,1,"late\n2020-03-02,2,\n'
    with pytest.raises(ValueError, match="Line 2 opens a quotation mark"):
        read(text)
    assert len(read(text.replace("late", 'late\nreport"'))) == 2


shared_folder = settings(suppress_health_check=list(HealthCheck))


@shared_folder
@given(
    start=st.dates(date(1990, 1, 1), date(2040, 1, 1)),
    new=st.lists(st.integers(0, 10**7), min_size=14, max_size=40),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_any_daily_series_comes_back_accumulated(read, start, new, spelling, delimiter):
    days = [start + timedelta(step) for step in range(len(new))]
    rows = [[day.strftime(spelling), count] for day, count in zip(days, new, strict=True)]
    frame = read(as_text([["date", "new cases"], *rows], delimiter))
    assert list(frame.index.date) == days
    assert frame["confirmed"].tolist() == [sum(new[: at + 1]) for at in range(len(new))]


@settings(shared_folder, max_examples=200)
@given(data=st.data(), layout=st.sampled_from(list(layouts())))
def test_a_damaged_table_is_read_or_refused_in_our_own_words(read, data, layout):
    text = as_text(layouts()[layout])
    for _ in range(3):
        at = data.draw(st.integers(0, len(text)))
        rest = text[at + data.draw(st.integers(0, 12)) :]
        text = text[:at] + data.draw(st.text(',;"\n -/.019a', max_size=3)) + rest
    try:
        with warnings.catch_warnings(action="ignore", category=CaseDataWarning):
            assert read(text, COUNTRY).index.is_monotonic_increasing
    except ValueError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize("mark", ".,")
def test_the_mark_before_an_exponent_is_the_decimal_one(read, mark):
    written = [f"1{mark}655E+03", f"1{mark}746E+03"]
    assert read(column(written))["confirmed"].tolist() == [1655, 1746]
