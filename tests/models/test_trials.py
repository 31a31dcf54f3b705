import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayes_srm as srm
from bayes_srm import models, planning, priors, testing

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srm.FitWarning")
STAGES = srm.Trials([7, 10, 2], [3, 1, 0])


def forecast(trials, failures, **options):
    return srm.forecast(srm.Trials(trials, failures), random_seed=1, **options)


def test_the_contract():
    testing.check_model(models.Bernoulli())


def test_twelve_clean_runs():
    fit = forecast(12, 0)
    assert fit.interval("p", side="upper") == (0, pytest.approx(1 - 0.05 ** (1 / 13), abs=0.012))
    assert fit.mle.interval("p", method="exact", side="upper").upper == pytest.approx(
        1 - 0.05 ** (1 / 12)
    )
    assert fit.reliability(5).mean() == pytest.approx(13 / 18, abs=0.01)
    assert "Clopper-Pearson bound is 22%" in " ".join(str(fit).split())


@settings(max_examples=12)
@given(st.integers(1, 60).flatmap(lambda n: st.tuples(st.just(n), st.integers(0, n))))
def test_the_mle_and_its_intervals(counts):
    n, k = counts
    mle = srm.mle(models.Bernoulli(), srm.Trials([5, n], [4, k]))
    assert mle.params["p"] == pytest.approx(k / n, abs=1e-5)
    exact = stats.binomtest(k, n).proportion_ci()
    assert mle.interval("p", method="exact") == pytest.approx(tuple(exact), abs=1e-9)
    lower, upper = mle.interval("reliability", method="exact", mission=3)
    assert (lower, upper) == pytest.approx(((1 - exact.high) ** 3, (1 - exact.low) ** 3), abs=1e-9)
    for end in mle.interval("p"):
        drop = stats.binom.logpmf(k, n, k / n) - stats.binom.logpmf(k, n, end)
        assert end in (0, 1) or drop == pytest.approx(1.9207, abs=1e-3)


def test_stages_against_every_partition():
    """Each change has no effect with probability 1/3, and each block has a uniform chance."""
    k = STAGES.failures
    passes = STAGES.trials - k
    rng = np.random.default_rng(1)
    weights = []
    paths = []
    for changed in itertools.product([False, True], repeat=2):
        blocks = np.append(0, np.cumsum(changed))
        a, b = np.bincount(blocks, k) + 1, np.bincount(blocks, passes) + 1
        weights.append(np.prod(np.where(changed, 2 / 3, 1 / 3)) * special.beta(a, b).prod())
        paths.append(rng.beta(a, b, (50_000, len(a)))[:, blocks])
    fit = srm.forecast(STAGES, random_seed=1)
    evidence = sum(weights) * special.comb(STAGES.trials, k).prod()
    assert fit.log_marginal_likelihood == pytest.approx(np.log(evidence), abs=1e-3)

    def mean(statistic):
        return np.average([statistic(path).mean(axis=0) for path in paths], 0, weights)

    assert fit.changes()["helped"].values == pytest.approx(
        mean(lambda p: np.diff(p) < 0), abs=0.015
    )
    assert fit.changes()["harmed"].values == pytest.approx(
        mean(lambda p: np.diff(p) > 0), abs=0.015
    )
    stated = fit.release(0.8, 1, confidence=0.9).probability
    assert stated == pytest.approx(mean(lambda p: p[:, -1] <= 0.2), abs=0.005)


@pytest.mark.parametrize(("goal", "failures"), [(0.99, 0), (0.99, 1), (0.999, 0)])
def test_a_passed_demonstration_is_ready_and_a_trial_less_is_not(goal, failures):
    n = planning.demonstration(reliability=goal, confidence=0.95, failures=failures).trials
    assert forecast(n, failures).release(goal, 1, confidence=0.95).ready
    short = forecast(n - 1, failures).release(goal, 1, confidence=0.95)
    assert (short.verdict, short.quiet_testing, short.cautions) == ("undecided", 1, ())


def test_only_the_last_stage_can_show_the_goal_or_refute_it():
    assert forecast([5000, 2], [0, 0]).release(0.7, 1).verdict == "undecided"
    assert forecast([70, 2], [30, 0]).release(0.9, 1, confidence=0.95).verdict == "undecided"
    assert forecast([2, 70], [0, 30]).release(0.9, 1, confidence=0.95).verdict == "not ready"


def test_a_prior_that_is_vouched_for_shortens_the_test():
    assert forecast(200, 0, p=priors.Beta(1, 99)).release(0.99, 1, confidence=0.95).ready


def test_saving_and_the_report(tmp_path):
    fit = srm.forecast(STAGES.relabelled(unit="run"), draws=100, random_seed=1)
    fit.save(tmp_path / "a.nc")
    assert str(srm.load(tmp_path / "a.nc")) == str(fit)
    assert not srm.report(fit, tmp_path / "a.html", reliability=0.9, mission=1).ready


@pytest.mark.parametrize(
    "table",
    [
        {"Stage": ["before", "after"], "Passes": [4, 2], "Failures": [3, 0]},
        {"Runs": [7, 2], "Failed": [3, 0]},
        {"Build": [1, 1, 2], "Trials": [3, 4, 2], "Passed": [1, 3, 2]},
        {"run": range(9), "commit": list("aaaaaaabb"), "result": ["FAIL"] * 3 + ["pass"] * 6},
    ],
)
def test_reading(table):
    assert srm.read(pd.DataFrame(table), verbose=False) == srm.Trials([7, 2], [3, 0])


def test_slips():
    with pytest.raises(srm.DataError, match="more than the trials"):
        srm.Trials(3, 7)
    with pytest.raises(srm.DataError, match="not the passes plus the failures"):
        srm.read(pd.DataFrame({"runs": [9], "passed": [4], "failed": [3]}))
    with pytest.raises(srm.DataError, match="that stage has ended"):
        srm.read(pd.DataFrame({"build": list("aba"), "result": ["pass"] * 3}))
