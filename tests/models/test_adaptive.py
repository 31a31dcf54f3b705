import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayes_srm as srm
from bayes_srm import models
from bayes_srm.models.legacy.adaptive import CONSTANTS
from bayes_srm.numerics import importance

from samples import EFFORT, MUSA, NTDS, assert_quantiles, draws_of, grid

ADAPTIVE = models.Adaptive()


def adaptive(data):
    return grid(ADAPTIVE, data)


def hidden_means(fade, wander, burstiness, size, rng):
    """The mean counts of 24 cells from a level of 0, by Euler's method on the docs' equations."""
    c = CONSTANTS
    t = np.linspace(0, 1, 193)
    level = np.zeros(size)
    slope = wander * rng.normal(c.first_slope, c.first_slope_sd, size)
    swing = wander * rng.normal(0, c.swing_sd, size)
    logs = []
    last = c.last_slope * (1 - np.exp(-2 * wander)) / (1 + c.youth)
    for i, step in enumerate(np.diff((1 + c.youth) * np.log1p(t / c.youth))):
        noise = wander * np.sqrt(step) * rng.standard_normal((3, size))
        change = c.slope_reversion * (last - slope) * step + c.slope_sd * noise[1]
        level = level + (slope + change / 2) * step + noise[0]
        slope = slope + change
        swing = (
            swing * (1 - c.swing_reversion * step)
            + c.swing_sd * np.sqrt(2 * c.swing_reversion) * noise[2]
        )
        if i % 8 == 3:
            logs.append(level + swing)
    rate = fade / (1 + burstiness / c.drag)
    spread = np.log1p(burstiness)
    trend = (1 + rate * t[4::8] * wander / c.tail) ** (-c.tail / wander)
    return (
        np.exp(np.transpose(logs) + rng.normal(-spread / 2, np.sqrt(spread), (size, 24)))
        * trend
        / 24
    )


def test_filter_against_brute_force():
    counts = np.array([2, 1, 3, 0, 1, 2, 0, 1, 0, 0, 1, 0] + [0, 1] + [0] * 10)
    point = (2.0, 0.7, 0.2)
    means = hidden_means(*point, 60_000, np.random.default_rng(1))
    # The first level is drawn where the record wants it, and weighted back to its prior.
    scale = np.random.default_rng(2).gamma(counts.sum(), 1 / means.sum(axis=1))
    rate = means.sum(axis=1)
    logs = stats.norm.logpdf(np.log(scale), 4.6, 2.5) - np.log(scale)
    logs -= stats.gamma.logpdf(scale, counts.sum(), scale=1 / rate)
    means = means * scale[:, None]
    logs += stats.poisson.logpmf(counts, means).sum(axis=1)
    model = models.Adaptive(fade=point[0] / 24, wander=point[1], burstiness=point[2])
    data = srm.FailureCounts(counts)
    assert srm.mle(model, data).log_likelihood == pytest.approx(
        special.logsumexp(logs) - np.log(len(logs)), abs=0.1
    )
    replicates = grid(model, data).sample_posterior_predictive()["posterior_predictive"]["failures"]
    expected = special.softmax(logs) @ means
    assert replicates.mean(("chain", "draw")).values == pytest.approx(expected, rel=0.15, abs=0.02)


def test_without_wander_or_bursts_it_is_goel_okumoto():
    ours = grid(models.Adaptive(fade=3.4e-5, wander=0, burstiness=0), MUSA, 2500)
    theirs = grid(models.GoelOkumoto(b=3.4e-5), MUSA, 10_000)
    for name in ("intensity", "remaining"):
        points = np.quantile(draws_of(theirs, name), [0.025, 0.5, 0.975], method="inverted_cdf")
        assert_quantiles(draws_of(ours, name), points, 500)


def test_importance_sampling_finds_a_narrow_and_distant_density():
    law = stats.multivariate_normal([30, -20, 5], [[1e-4, 9e-5, 0], [9e-5, 1e-4, 0], [0, 0, 4]])
    rng = np.random.default_rng(1)
    found = importance.integrate(lambda x: law.logpdf(x) + 7, np.zeros(3), np.ones(3), 2000)
    assert found.log_integral == pytest.approx(7, abs=0.06)
    assert found.sample(4000, rng).std(axis=0) == pytest.approx([0.01, 0.01, 2], rel=0.07)


@pytest.mark.parametrize(
    "fit",
    [
        adaptive,
        lambda data: srm.forecast(data, random_seed=1),
        lambda data: grid(models.Drifting(), data),
    ],
)
def test_an_answer_does_not_depend_on_what_else_is_asked(fit):
    result = fit(MUSA)
    chance = float(result.reliability(886).mean())
    for horizons in ([886], [886, 1e6], [100, 500, 886, 2000]):
        none = result.predict(horizons).sel(horizon=886) == 0
        assert float(none.mean()) == pytest.approx(chance, abs=0.02)
    assert result.predict([886, 1e6])[..., 0].values.tolist() == result.predict(886).values.tolist()


def test_the_faults_left_are_the_limit_of_the_forecast():
    result = adaptive(NTDS)
    left = draws_of(result, "remaining")
    ahead = result.predict([1e3, 1e6, 1e13]).values.reshape(-1, 3)
    endless = np.isinf(left)
    assert 0 < endless.mean() < 0.5
    assert (ahead[:, 2] <= left).all()
    assert np.mean(ahead[~endless, 2] == left[~endless]) > 0.995
    assert np.median(ahead[endless, 2]) > 10 * np.median(ahead[endless, 1])
    assert (draws_of(result, "N") == left + 26).all()
    assert result.release(max_remaining=20, confidence=0.9).probability == np.mean(left <= 20)


@pytest.mark.slow
@pytest.mark.usefixtures("no_dates")
@pytest.mark.parametrize("model", [[ADAPTIVE], [models.Drifting()]])
def test_four_quiet_rows_or_one(model):
    first = [20, 12, 8, 5, 3, 2]
    records = (
        srm.FailureCounts([*first, 0, 0, 0, 0]),
        srm.FailureCounts([*first, 0], [*range(1, 7), 10]),
    )
    four, one = (
        srm.compare(d, model, random_seed=1).release(0.95, 2).more_testing for d in records
    )
    assert four == pytest.approx(one)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 4, 30]), min_size=2, max_size=60))
def test_how_quiet_stretches_are_cut_into_rows_never_matters(counts):
    data = srm.FailureCounts(counts)
    busy = np.array(counts) > 0
    kept = busy | np.append(busy[1:], True)
    merged = srm.FailureCounts(data.counts[kept], data.ends[kept])
    one, other = (draws_of(grid(ADAPTIVE, d, 25), "intensity") for d in (data, merged))
    assert one == pytest.approx(other, rel=1e-6)


@pytest.mark.slow
def test_a_rising_record_is_forecast_to_rise():
    result = adaptive(srm.FailureCounts([2, 3, 3, 5, 6, 8, 11, 14, 18, 24, 31, 40]))
    lower, upper = result.interval(result.predict(1), 0.5, "eti")
    assert lower < 50 < upper  # where its own growth leads
    assert result.interval("remaining").upper == np.inf
    assert "cannot bound the faults left" in str(result)
    assert "In the next 12 time units" in " ".join(str(result).split())


@pytest.mark.parametrize("unit", [None, "day"])
def test_the_next_week_does_not_depend_on_the_weekday(unit):
    days = [6, 6, 6, 6, 6, 0, 0] * 5
    weeks = [
        float(adaptive(srm.FailureCounts(days[:k], unit=unit)).predict(7).median())
        for k in (26, 28, 31)
    ]
    assert np.ptp(weeks) <= 1


def test_it_runs_on_the_records_effort():
    plain = srm.FailureCounts([18, 4, 9, 5], [2, 2.5, 4, 5.5])
    hours = srm.FailureCounts([18, 4, 0, 9, 5, 0], effort={"hours": [80, 20, 0, 60, 60, 0]})
    with pytest.warns(srm.FitWarning, match="hours 55 per"):
        usual = grid(ADAPTIVE, hours).reliability(1)
    # 220 hours are 5.5 units of the plain record.
    planned = grid(ADAPTIVE, hours).reliability(1, effort={"hours": 40})
    assert float(planned.mean()) == pytest.approx(
        float(grid(ADAPTIVE, plain).reliability(1).mean()), abs=0.015
    )
    assert usual.mean() < planned.mean()
    assert adaptive(EFFORT).predict(2, effort={"hours": [0, 0], "cases": 0}).max() == 0


def test_a_textbook_model_says_what_it_assumes():
    assert "assumes this model's own curve" in str(grid(models.GoelOkumoto(), NTDS))
    assert "own curve" not in str(srm.forecast(NTDS, random_seed=1))


def test_a_saved_fit_keeps_the_constants_that_it_was_made_with(tmp_path):
    fit = grid(models.Adaptive(constants=CONSTANTS._replace(youth=2.0)), NTDS, 50)
    fit.save(tmp_path / "fit.nc")
    assert srm.load(tmp_path / "fit.nc").predict(99).equals(fit.predict(99))
