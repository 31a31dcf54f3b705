"""Units and durations are known in one place, and mean the same everywhere."""

import datetime

import numpy as np
import pandas as pd
import pytest

import bayes_srm as srm
from bayes_srm import models, plots

from samples import INPUTS, grid

COUNTS = [20, 16, 13, 10, 8, 6, 4, 3, 1, 1]
FIXED = [5, 9, 12, 10, 9, 8, 6, 5, 3, 2]
A_WEEK = [
    np.timedelta64(7, "D"),
    np.timedelta64(168, "h"),
    np.timedelta64(1, "W"),
    datetime.timedelta(days=7),
    pd.Timedelta(days=7),
]


@pytest.fixture(scope="module")
def weekly():
    return grid(models.JelinskiMoranda(), srm.FailureCounts(COUNTS, fixed=FIXED, unit="week"), 100)


@pytest.mark.parametrize(
    ("unit", "printed"),
    [
        ("days", "62 days"),
        ("Day", "62 days"),
        (" WKS ", "62 weeks"),
        ("hrs", "62 hours"),
        ("runs", "62 runs"),
        ("test case", "62 test cases"),
    ],
)
def test_a_unit_is_printed_once_in_the_plural(unit, printed):
    assert str(srm.FailureCounts([3], [62], unit=unit)) == f"3 failures in {printed}"


def test_any_spelling_takes_dates_and_reads_a_file():
    assert str(srm.FailureCounts([3], unit="Weeks", start="2026-01-05").date(1)) == "2026-01-11"
    path = INPUTS / "jira.csv"
    assert srm.read(path, unit="Weeks", verbose=False) == srm.read(path, unit="week", verbose=False)


@pytest.mark.parametrize(("unit", "week"), [("days", 7), ("Day", 7), ("hour", 168)])
def test_the_backlog_is_the_same_in_any_unit(unit, week):
    def backlog(unit, week):
        data = srm.FailureCounts(COUNTS, week * np.arange(1, 11), fixed=FIXED, unit=unit)
        fit = srm.forecast(data, draws=250, random_seed=1)
        assert fit.fixing.model.week == week
        return float(fit.backlog(4 * week).mean())

    assert backlog(unit, week) == pytest.approx(backlog("week", 1), rel=0.03)


@pytest.mark.parametrize("unit", ["days", "Day"])
def test_a_week_of_daily_rows_is_seven_of_them(unit):
    data = srm.FailureCounts([4] * 62, fixed=[3] * 62, unit=unit)
    assert models.Fixing().resolve(data).week == 7


@pytest.mark.usefixtures("no_dates")
@pytest.mark.parametrize("week", A_WEEK, ids=repr)
@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, time: float(fit.reliability(time).mean()),
        lambda fit, time: fit.reliability([time, 2 * time]).values.tolist(),
        lambda fit, time: fit.predict(time).values.tolist(),
        lambda fit, time: fit.backlog([time, 3]).values.tolist(),
        lambda fit, time: fit.release(0.9, time).probability,
        lambda fit, time: fit.release(mtbf=time, confidence=0.9).sentence,
        lambda fit, time: fit.mle.reliability(time),
        lambda fit, time: fit.mle.interval("reliability", mission=time),
        lambda fit, time: fit.cheapest_release(1, 9, 1, lifetime=5 * time).cost,
    ],
)
def test_a_duration_is_converted_to_the_records_unit(weekly, ask, week):
    assert ask(weekly, week) == ask(weekly, 1)


def test_durations_in_arrays_tables_and_plots(weekly):
    weeks = pd.to_timedelta([7, 14], "D")
    assert weekly.predict(weeks).equals(weekly.predict([1.0, 2.0]))
    assert weekly.summary(mission=weeks[0]).equals(weekly.summary(mission=1))
    assert plots.cumulative(weekly, weeks[1]).get_xlim() == (0, 12)
    table = srm.backtest(weekly.data, models.GoelOkumoto(), horizon=weeks[1], progressbar=False)
    assert (table["stop"] - table["start"]).max() == 2


@pytest.mark.parametrize("week", A_WEEK, ids=repr)
@pytest.mark.parametrize("unit", [None, "test case"])
def test_a_duration_needs_a_known_unit(unit, week):
    fit = grid(models.GoelOkumoto(), srm.FailureCounts(COUNTS, unit=unit), 10)
    with pytest.raises(ValueError, match="mission is a duration.*unit='day'"):
        fit.reliability(week)
    with pytest.raises(ValueError, match="must be a finite"):
        models.GoelOkumoto().simulate({"a": 9, "b": 1}, end=week)
