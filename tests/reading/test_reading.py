import datetime
import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_srm as srm
from bayes_srm import DebugPeriods, Detections, FailureCounts, FailureTimes
from bayes_srm.reading import options as limits

from samples import INPUTS

EXPECTED = json.loads((INPUTS / "expected.json").read_text())


def read(content, **options):
    raw = content.encode() if isinstance(content, str) else content
    return srm.read(io.BytesIO(raw), verbose=False, **options)


@pytest.mark.parametrize("name", [name for name, row in EXPECTED.items() if "record" in row])
def test_sample_files(name, capsys):
    row = EXPECTED[name]
    data = srm.read(INPUTS / name, **row.get("options", {}))
    assert (type(data).__name__, data.n_failures, data.end) == (
        row["record"],
        row["n_failures"],
        row["end"],
    )
    assert capsys.readouterr() == ("", data.source + "\n")


@pytest.mark.parametrize(
    ("name", "message", "options"),
    [
        ("ambiguous_dates.csv", "dayfirst=True", {"dayfirst": True}),
        ("ambiguous_column.txt", "layout='gaps' or layout='times'", {"layout": "gaps"}),
        ("ambiguous_fault.csv", "layout='detections'", {"layout": "detections"}),
        ("totals_disagree.csv", r"Row \d+.*columns=", {"columns": {"cumulative": None}}),
        ("two_sheets.xlsx", "'beta'.*sheet=", {"sheet": "beta"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(name, message, options):
    with pytest.raises(srm.DataError, match=message):
        srm.read(INPUTS / name)
    assert srm.read(INPUTS / name, **options).n_failures > 0


@pytest.mark.parametrize(
    ("wanted", "total"), [(0, 6), ("0", 6), (1, 15), ("1", 24), (2, 24), ("2", 24)]
)
def test_digits_name_a_sheet_or_else_give_its_position(wanted, total):
    workbook = io.BytesIO()
    with pd.ExcelWriter(workbook, engine="openpyxl") as writer:
        for name, counts in {"alpha": [3, 2, 1], "beta": [6, 5, 4], "1": [9, 8, 7]}.items():
            table = pd.DataFrame({"week": [1, 2, 3], "failures": counts})
            table.to_excel(writer, sheet_name=name, index=False)
    assert read(workbook.getvalue(), sheet=wanted).n_failures == total


def test_tracker_exports():
    jira, *others = (
        srm.read(INPUTS / name) for name in ("jira.csv", "bugzilla.csv", "github.json")
    )
    assert others == [jira, jira]
    assert (jira.start, jira.unit) == (datetime.date(2021, 3, 1), "day")
    assert "Left out: not bugs (Story, Task), rows 6, 11; duplicates, row 9." in jira.source
    weekly = srm.read(INPUTS / "jira.csv", unit="week", start="2021-02-22", end="2021-04-25")
    assert list(weekly.counts) == [0, *jira.counts.reshape(6, 7).sum(axis=1), 0, 0]
    assert srm.read(INPUTS / "jira.csv", types="all").n_failures == 11


def test_effort_columns():
    assert list(srm.read(INPUTS / "csfrat_covariates.csv").effort) == ["E", "F", "C"]
    table = pd.DataFrame({"Week": [1, 2], "Bugs": [4, 1], "Hours": [8.5, 6], "Note": ["a", "b"]})
    assert srm.read(table, effort=["hours"]) == FailureCounts([4, 1], effort={"Hours": [8.5, 6]})


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffT,FC\r\n1.5,9\r\n3,4\r\n",
        "T\tFC\n1.5\t9\n3\t4\n".encode("utf-16"),
        "Prüfung für März\n\n t ; fc ;Notiz\n1,5;9;größer\n;;\n3;4;\nSumme;13;\n".encode("cp1252"),
        'note,FC,T\n"two\nlines, here",9,1.5\n,4,3\n',
        "FC,T\n9,1.5\n4,3\n13,Total\n",
        "sep=|\nT|FC\n1.5|9\n# a remark\n3|4\n",
        "T    FC\n1.5   9\n3     4\n",
        "Ｔ,ＦＣ\n１.５,９\n\x1b[31m3\x1b[0m,4\n",
        '```json\n{"T": [1.5, 3], "FC": [9, 4]}\n```\n',
    ],
)
def test_files_as_people_save_them(content):
    assert read(content) == FailureCounts([9, 4], [1.5, 3])


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y %H:%M", "%d/%b/%y %I:%M %p", "%B %d %Y", "%Y%m%d"],
)
def test_date_spellings(spelling):
    days = [datetime.datetime(2021, 3, day, 15) for day in (11, 11, 14)]
    data = read("Created\n" + "\n".join(day.strftime(spelling) for day in days))
    assert (data, data.start) == (FailureCounts([2, 0, 0, 1]), datetime.date(2021, 3, 11))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("FC,T\n9,1\n#DIV/0!,2\n3,3\n", "Row 3, column 'FC', is '#DIV/0!'"),
        ("T,FC\n1,9\n2,\n3,3\n", "Row 3, column 'FC', is empty"),
        ("T,FC\n1,9\n2,4\nTotal,14\n", "Row 4 gives the total.*add up to 13"),
        ("Defects\n9\n7\n4\n1\n21\n", "Row 6.*sum of the rows above"),
        ("T;FC\n1.500;9\n3.000;4\n", "decimal="),
        ("Week,Bugs\n1,9\n2,4\n4,1\n", "Row 4.*a week before it has no row"),
        ("FN,IF\n1,9\n2,4\n4,1\n", "Row 4.*a row is missing"),
        ("IF,FT\n9,9\n4,15\n", "Row 3.*does not follow from the gap"),
        ('T,FC\n1,"9\n2,4\n', "never closed"),
        ("Created\n1921-03-01\n2021-03-02\n2021-03-05\n", "Row 2.*start="),
        ('// a remark\n[{"FC": 1}]', "not sound JSON.*line 1"),
        ("", "empty"),
    ],
)
def test_doubtful_files_are_refused(content, message):
    with pytest.raises(srm.DataError, match=message):
        read(content)


def test_limits(tmp_path, monkeypatch):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(srm.DataError, match="limit of 200 MB"):
        srm.read(tmp_path / "large.csv")
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    with pytest.raises(srm.DataError, match="limit of 100 rows"):
        read("FC\n" + "1\n" * 300)
    monkeypatch.setattr(limits, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 2 * 10**6)
    with pytest.raises(srm.DataError, match="unpacks to over 1 MB"):
        srm.read(tmp_path / "book.xlsx")


@st.composite
def tables(draw):
    """A record, and a table of it in one of the layouts."""
    size = draw(st.integers(3, 12))
    counts, steps = (
        np.array(draw(st.lists(st.integers(low, 40), min_size=size, max_size=size)))
        for low in (0, 1)
    )
    gaps = steps / 4
    index = np.arange(1, size + 1)
    ends = gaps.cumsum()
    labels = [f"f{count % 5}" for count in counts]
    days = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.repeat(index, 1 + counts % 3), "D")
    tailed = FailureTimes(ends[:-1], ends[-1])
    periods = DebugPeriods(ends, 2 * counts, counts)
    return draw(
        st.sampled_from([
            (FailureTimes(ends), {"FN": index, "IF": gaps, "FT": ends}),
            (tailed, {"IF": np.where(index < size, gaps, -gaps)}),
            (tailed, {"time": gaps, "fault": 0, "indicator": 1 * (index < size)}),
            (FailureCounts(counts, ends), {"T": ends, "FC": counts, "CFC": counts.cumsum()}),
            (FailureCounts(counts, ends), {"CFC": counts.cumsum(), "T": ends}),
            (FailureCounts(counts, 2 * index), {"time": 2, "fault": counts}),
            (FailureCounts(counts), {"Week": index, "Defects found": counts}),
            (FailureCounts(counts, effort={"E": gaps}), {"T": index, "FC": counts, "E": gaps}),
            (periods, {"end": ends, "failures": 2 * counts, "distinct": counts}),
            (Detections(ends, labels), {"time": ends, "fault": labels}),
            (FailureCounts(1 + counts % 3), {"Issue Type": "Bug", "Created": days}),
        ])
    )  # fmt: skip


def workbook(table):
    file = io.BytesIO()
    table.to_excel(file, index=False)
    return file.getvalue()


WRITERS = [
    lambda table: table.to_csv(index=False),
    lambda table: table.to_csv(),
    lambda table: table.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
    lambda table: table.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
    lambda table: "Results of the test\n\n" + table.to_csv(index=False, quoting=1),
    lambda table: table.to_json(orient="records", date_format="iso"),
    lambda table: table.to_json(date_format="iso"),
    lambda table: table.to_html(index=False),
    lambda table: table.to_parquet(),
    lambda table: gzip.compress(table.to_csv().encode()),
    workbook,
]


@pytest.mark.slow
@settings(max_examples=60)
@given(tables())
def test_a_record_reads_back_equal(pair):
    data = pair[0]
    table = pd.DataFrame(pair[1])
    assert srm.read(table, verbose=False) == data
    for write in WRITERS:
        assert read(write(table)) == data


WORDS = [
    *("T", "FC", "CFC", "IF", "FN", "time", "fault", "Created", "seeded", "distinct", "Total"),
    *("1", "2", "0", "-3", "1,5", "1e999", "2021-03-01", *'x"[]{},,; \n\n\n\t'),
]


@st.composite
def damaged(draw):
    raw = (INPUTS / draw(st.sampled_from(sorted(EXPECTED)))).read_bytes()
    start = draw(st.integers(0, len(raw)))
    patch = draw(st.binary(max_size=4) | st.sampled_from(WORDS).map(str.encode))
    return raw[:start] + patch + raw[start + draw(st.integers(0, 30)) :]


@pytest.mark.slow
@settings(max_examples=1000)
@given(st.binary() | st.lists(st.sampled_from(WORDS), max_size=40).map("".join) | damaged())
def test_garbage_gives_a_data_error_and_nothing_else(content):
    try:
        data = read(content)
    except srm.DataError as error:
        assert str(error).endswith(".")
    else:
        assert data.of(**data.arguments()) == data
