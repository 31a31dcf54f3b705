"""Logs kept by hand: each rule on other words than those of the files in inputs/logs."""

import io
import json

import pandas as pd
import pytest

import bayes_srm as srm

from samples import export

TITLES = [
    f"The {thing} page does not load" for thing in ("pump", "fan", "lamp", "belt", "dial", "gate")
]
DAYS = ["2025-03-03", "2025-03-04", "2025-03-04", "2025-03-07", "2025-03-10", "2025-03-17"]
STATES = ["Open", "Closed", "Closed", "Open", "Closed", "Closed"]
NUMBERS = [112, 113, 117, 120, 121, 130]


def read(table, **options):
    source = io.StringIO(table) if isinstance(table, str) else pd.DataFrame(table)
    return srm.read(source, verbose=False, **options)


def refusal(table, **options):
    with pytest.raises(srm.DataError) as caught:
        read(table, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "header", ["#", "No.", "S.No", "Bug #", "Defect No", "Issue Number", "DefectID", "Ticket"]
)
@pytest.mark.parametrize(
    "others", [{"What happened": TITLES}, {"Status": STATES, "Sprint": list("aabbcc")}]
)
def test_a_list_of_defects_lacks_the_date(header, others):
    message = refusal({header: NUMBERS, **others})
    assert "lacks the date" in message
    assert "layout=" not in message


@pytest.mark.parametrize("header", ["Cost", "Repair cost (USD)", "Defects ($)", "Row", "Part ID"])
def test_a_cost_or_an_identifier_is_never_offered(header):
    message = refusal({header: NUMBERS, "Widgets": [3, 1, 4, 1, 5, 9]})
    _, advice = message.split("]. ", 1)
    assert "Widgets" in advice
    assert header not in advice


def test_numbered_defects_are_counted_once_each():
    assert read({"Defect #": NUMBERS, "Date": DAYS, "Status": STATES}).n_failures == 6


@pytest.mark.parametrize("header", ["Closed", "Date of closure", "verified_on", "Afgesloten"])
def test_a_date_of_closing_is_not_that_of_the_report(header):
    closed = [day if state == "Closed" else "" for day, state in zip(DAYS, STATES, strict=True)]
    message = refusal({"ID": NUMBERS, "Status": STATES, header: closed})
    assert "lacks the date" in message
    assert f"{header!r} is a later date" in message


@pytest.mark.parametrize("header", ["Proyecto", "Source project", "Queue"])
def test_a_name_that_ends_in_bugs_is_no_type(header):
    table = {"ID": NUMBERS, header: ["Shop (Bugs)"] * 5 + ["Shop"], "Created": DAYS}
    assert read(table).n_failures == 6


@pytest.mark.parametrize(
    "hints",
    [
        "[number],[state],[day]",
        ",Open / Fixed / Closed,dd/mm/yyyy",
        "e.g. 12,Select one,Enter the day",
        "Unique number,Where the defect stands,When it was seen",
    ],
)
def test_a_row_of_hints_is_no_data(hints):
    rows = [f"{n},{state},{day}" for n, state, day in zip(NUMBERS, STATES, DAYS, strict=True)]
    data = read("\n".join(["ID,Status,Created", hints, *rows]))
    assert (data.n_failures, data.n_open) == (6, 2)
    assert "hints, row 2" in data.source


def test_a_first_report_without_a_date_is_no_row_of_hints():
    table = {"Title": TITLES, "Status": STATES, "Created": ["unknown", *DAYS[1:]]}
    assert "not a date" in refusal(table)


def test_a_heading_among_counts_is_no_data_but_a_missing_count_is_refused():
    data = read("Week,Bugs\nSystem test,\n1,9\n2,7\nBeta 2,\n3,4\n4,1\n")
    assert data.counts.tolist() == [9, 7, 4, 1]
    assert "a number is needed" in refusal("Week,Bugs\nWeek 1,9\nWeek 2,\nWeek 3,4\nWeek 4,1\n")


@pytest.mark.parametrize("bad", ["soon", "2999-01-01", "1925-03-03", "2025-03-05,stray,cells"])
def test_rows_that_where_leaves_out_are_no_reason_to_refuse(bad):
    rows = [f"{n},Shop,{day}" for n, day in zip(NUMBERS, DAYS, strict=True)]
    text = "\n".join(["ID,Project,Created", *rows[:3], f"9,Blog,{bad}", *rows[3:]])
    assert read(text, where={"Project": "Shop"}).n_failures == 6
    assert refusal(text)


def test_only_delimited_text_is_told_of_delimiters():
    rows = [["Week", "Bugs"], [1, 5], [2, 4, "oops"], [3, 1]]
    assert "Give the further column a header" in refusal(json.dumps(rows))
    assert "delimiter=" in refusal("\n".join(",".join(map(str, row)) for row in rows))


@pytest.mark.parametrize(
    "says",
    [
        {"totalResults": 90},
        {"numFound": 90},
        {"count": 90},
        {"recordsTotal": "90"},
        {"meta": {"pagination": {"total_entries": 90}}},
        {"page": {"totalElements": 90}},
        {"total_pages": 3},
    ],
)
def test_a_page_that_states_a_larger_total_is_partial(says):
    items = [{"id": n, "created": day} for n, day in zip(NUMBERS, DAYS, strict=True)]
    assert "partial" in refusal(json.dumps({"results": items, **says}))
    assert read(json.dumps({"results": items, "count": 6, "total_time": 90})).n_failures == 6


def test_linears_canceled_is_a_date_of_closing():
    table = export(1).rename(columns={"Resolved": "Completed"})
    expected = read(table)
    is_moved = table.index % 2 == 0
    table["Canceled"] = table["Completed"].where(is_moved, "")
    table.loc[is_moved, "Completed"] = ""
    assert read(table).fixed.tolist() == expected.fixed.tolist()
