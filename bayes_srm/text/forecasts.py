"""The cheapest release, the verification of a forecast, and a back-test, in words."""

from typing import TYPE_CHECKING

from bayes_srm._format import format_count, format_duration, format_number, round_significant
from bayes_srm.analysis.forecasts.cost import CostCurve
from bayes_srm.analysis.forecasts.verification import Outcome, Verified
from bayes_srm.records import Record
from bayes_srm.text.layout import paragraph
from bayes_srm.text.printout import table_lines

if TYPE_CHECKING:
    import pandas as pd


def cheapest_release(curve: CostCurve, data: Record) -> str:
    """The time to release, the times that are about as cheap, and the saving."""

    def rough(time: float) -> str:
        return format_duration(round_significant(time, 2), data.unit, named=True)

    def until(time: float) -> str:
        date = data.date(data.end + round_significant(time, 2))
        return f", until {date}" if date else ""

    now = float(curve.cost[0])
    first, last = curve.about_as_cheap
    if curve.cheapest == 0:
        opening = (
            f"Releasing now is cheapest, at an expected cost of about {format_number(now, 2)}."
        )
    else:
        opening = (
            f"The cheapest release is after about {rough(curve.cheapest)} of further testing"
            f"{until(curve.cheapest)}. That saves about {format_number(now - curve.least_cost, 2)} "
            f"of the {format_number(now, 2)} that releasing now is expected to cost."
        )
    if first == last:
        return opening
    if first == 0:
        return f"{opening} Any time from now to {rough(last)} on is about as cheap."
    return f"{opening} Anything from {format_number(first, 2)} to {rough(last)} is about as cheap."


def _outcome(name: str, outcome: Outcome, level: float) -> str:
    place = "inside"
    if not outcome.inside:
        place = "above" if outcome.observed > outcome.upper else "below"
    return (
        f"{name}: {outcome.observed:,}, {place} the {level * 100:g}% range of "
        f"{outcome.lower:,.0f} to {outcome.upper:,.0f} (about {outcome.median:,.0f} foreseen)."
    )


def verification(verified: Verified, first: Record, later: Record, level: float) -> str:
    """Whether the forecast held, and then a line for each thing that was forecast."""
    period = format_duration(verified.horizon, first.unit, named=True)
    if date := later.date(later.end):
        period += f", until {date}"
    lines = [
        f"The forecast {'held' if verified.inside else 'missed'} over {period}.",
        _outcome("New faults", verified.found, level),
    ]
    if verified.open:
        lines.append(_outcome("Still open", verified.open, level))
    return "\n".join(lines)


NO_NEW_TIME = "The record ends where it did at the last run, so there is no forecast to verify."


def new_faults(verified: Verified, first: Record) -> str:
    """The shortest account of a verification at 90%."""
    period = format_duration(verified.horizon, first.unit, named=True)
    return _outcome(f"New faults in {period}", verified.found, 0.9)


def revisions(verified: Verified, first: Record) -> tuple[str, ...]:
    """How the later record tells the past differently."""
    notes = []
    revision = verified.revision
    if revision.added or revision.removed:
        notes.append(
            f"The later record has {format_count(revision.added, 'fault')} more and "
            f"{revision.removed:,} fewer in the time of the first, as after triage. They do not "
            "count as new."
        )
    if verified.revised_open is not None:
        notes.append(
            f"By the later record {verified.revised_open:,} were open at the first one's end, not "
            f"{first.n_open:,}."
        )
    return tuple(notes)


def _moment(data: Record, time: float) -> str:
    return str(data.date(time) or format_number(time, 4))


def backtest(table: "pd.DataFrame", data: Record, level: float) -> str:
    """The table of `srm.backtest`, and what it adds up to."""
    percent = f"{level * 100:g}%"
    rows = [
        [
            "made on" if data.start else "made at",
            "until",
            "found",
            "median",
            f"{percent} range",
            "naive",
            "held",
        ]
    ]
    for row in table.itertuples():
        period = [_moment(data, row.start), _moment(data, row.stop)]
        counts = [f"{row.observed:,}", f"{row.median:,.0f}"]
        extent = f"{row.lower:,.0f} to {row.upper:,.0f}"
        rows.append([*period, *counts, extent, f"{row.naive:,.0f}", "yes" if row.covered else "NO"])
    repeated = "the last four weeks" if data.week else "the stretch just before"
    forecasts = format_count(len(table), "forecast")
    summary = [
        f"The {percent} range held in {table['covered'].sum()} of {forecasts}.",
        f"The mean error on log(1 + count) is {table['error'].mean():.2f} for the median, and "
        f"{table['naive_error'].mean():.2f} for the naive forecast, which repeats the rate of "
        f"{repeated}. Lower is better, and 0.69 is a factor of 2.",
    ]
    if len(table) < 20:
        summary.append("So few forecasts give only a rough check.")
    return "\n".join([*table_lines(rows), "", paragraph(" ".join(summary))])
