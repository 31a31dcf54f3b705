"""Recognise pass/fail trials: a row for each stage, or a row for each trial."""

from bayes_srm.reading.detection import time_columns
from bayes_srm.reading.detection.candidates import Candidate, Evidence
from bayes_srm.reading.formats.sheet import is_numeric
from bayes_srm.reading.tables.table import Table
from bayes_srm.reading.vocabulary import plain, word_set, words_of

PASSED = word_set("pass passed passes passing success successes successful succeeded ok green")
FAILED = word_set("fail failed fails failing failure failures error red nok")
_HEADER_WORDS = {
    "trials": word_set("trials demands runs attempts executions launches"),
    "passed": PASSED,
    "failed": FAILED,
    "result": word_set("result outcome status verdict"),
    "stage": word_set("stage phase version build release commit revision fix change"),
}
_FILLERS = word_set("number no n of count total test")
_COUNTERS = word_set("run trial demand attempt")


def column_for(table: Table, role: str) -> int | None:
    """The column of one of the roles of trials: the user's choice, or by its header."""
    if role in table.options.columns:
        return table.find(role)
    for column in table.spare():
        words = set(words_of(table.header[column])) - _FILLERS
        if role in ("passed", "failed"):  # as in "Runs passed"
            words -= _HEADER_WORDS["trials"]
        if len(words) == 1 and words <= _HEADER_WORDS[role]:
            return column
    return None


def _is_outcome(text: str) -> bool:
    return plain(text) in PASSED | FAILED


def detect_trials(table: Table) -> Candidate | None:
    """With a column of time, of dates or of tests' names, the rows are likelier something else."""
    if table.has("time", "date", "gap", "effort"):
        return None
    counts = [column_for(table, role) for role in ("trials", "passed", "failed")]
    if sum(i is not None and table.share(i, is_numeric) > 0 for i in counts) >= 2:
        return Candidate("trials", Evidence.VERY_STRONG)
    result = column_for(table, "result")
    if result is None or table.share(result, _is_outcome) < 1:
        return None
    others = set(table.spare()) - {result, column_for(table, "stage")}
    if all(table.keys[i] in _COUNTERS or time_columns.is_row_number(table, i) for i in others):
        return Candidate("trials", Evidence.VERY_STRONG)
    return None
