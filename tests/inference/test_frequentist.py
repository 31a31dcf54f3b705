"""The MLE and its intervals against brute force."""

import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import bayes_srm as srm
from bayes_srm import classical, models, priors

from samples import COUNTS, FLIGHT, NTDS, REPEATS, label, printed

JM = models.JelinskiMoranda()
GO = models.GoelOkumoto()
records = st.builds(
    lambda gaps, tail: srm.FailureTimes.from_gaps(gaps, end=sum(gaps) + tail),
    st.lists(st.integers(1, 30), min_size=2, max_size=15),
    st.integers(0, 150),
)


def profile(data, n):
    """The Jelinski-Moranda profile log-likelihood, written out."""
    k = data.n_failures
    phi = k / (data.times.sum() + (n - k) * data.end)
    return special.gammaln(n + 1) - special.gammaln(n - k + 1) + k * np.log(phi) - k


@given(records)
def test_integer_mle_and_wilks_match_enumeration(data):
    margin = data.times.sum() / data.end - (data.n_failures + 1) / 2
    assume(abs(margin) > 0.02)
    n = np.arange(data.n_failures, 20_000)
    mle = srm.mle(JM, data)
    heights = profile(data, n)
    lower, upper = mle.interval("N")
    assert mle.finite == classical.has_finite_mle(JM, data) == (heights.argmax() < len(n) - 500)
    if mle.finite:
        assert mle.log_likelihood == pytest.approx(heights.max(), abs=1e-9)
    inside = n[heights >= mle.log_likelihood - stats.chi2.ppf(0.95, 1) / 2]
    assert (lower, min(upper, n[-1])) == (inside[0], inside[-1])


@given(records)
def test_goel_okumoto_matches_its_likelihood_equation(data):
    share = data.times.mean() / data.end
    mle = srm.mle(GO, data)
    assume(abs(share - 0.5) > 1e-3)
    assert mle.finite == (share < 0.5)
    if mle.finite:
        x = optimize.brentq(lambda x: 1 / x - 1 / np.expm1(x) - share, 1e-4, 500)
        assert mle.params["b"] * data.end == pytest.approx(x, rel=1e-5)


@pytest.mark.parametrize("model", [JM, GO], ids=label)
def test_an_infinite_mle_is_the_constant_rate(model):
    data = srm.FailureTimes([5, 8, 9, 9.5, 10])
    mle = srm.mle(model, data)
    name = model.scale_parameter
    assert (mle.finite, mle.status, *mle.params.values()) == (False, "infinite", np.inf, 0)
    assert mle.log_likelihood == pytest.approx(5 * np.log(0.5) - 5)
    assert mle.reliability(2) == pytest.approx(np.exp(-1))
    assert 0 < mle.interval(name).lower < mle.interval(name).upper == np.inf
    with pytest.raises(ValueError, match="needs a finite MLE.*wilks"):
        mle.interval(name, method="wald")


@pytest.mark.parametrize(
    ("model", "data", "expected"),
    [
        (models.PeriodicDebugging(), srm.DebugPeriods([1, 2], [1, 3]), False),
        (models.PeriodicDebugging(), srm.DebugPeriods([1, 2], [1, 3], [1, 2]), True),
        (GO, srm.FailureCounts([3, 3, 3]), False),
        (GO, srm.FailureCounts([4, 3, 3]), True),
        (GO, srm.FailureCounts([4, 0, 0]), False),
        (models.DelayedSShaped(), srm.FailureTimes([6, 7], end=10), True),
        (models.DelayedSShaped(), srm.FailureTimes([6, 8], end=10), False),
        (models.ModifiedGoelOkumoto(c=0.9), NTDS, True),
        (models.Weibull(), NTDS, None),
    ],
    ids=label,
)
def test_existence_theorems(model, data, expected):
    assert classical.has_finite_mle(model, data) is expected
    assert expected is None or srm.mle(model, data).finite == expected


def test_one_sided_intervals():
    mle = srm.mle(JM, NTDS, integer=False)
    upper = mle.interval("N", side="upper")
    drop = 2 * (mle.log_likelihood - profile(NTDS, upper.upper))
    assert (upper.lower, drop) == (26, pytest.approx(stats.norm.ppf(0.95) ** 2))
    assert mle.interval("phi", side="lower") == (mle.interval("phi", 0.9).lower, np.inf)
    assert "95% one-sided Wilks" in repr(upper)


def test_wilks_for_phi_and_for_reliability():
    mle = srm.mle(JM, NTDS)
    n = np.arange(26, 400)[:, None]
    phi = np.geomspace(2e-4, 0.02, 20_000)
    falling = special.gammaln(n + 1) - special.gammaln(n - 25)
    heights = falling + 26 * np.log(phi) - phi * (NTDS.times.sum() + (n - 26) * 250)
    inside = heights >= mle.log_likelihood - stats.chi2.ppf(0.95, 1) / 2
    for name, values in {"phi": phi + 0 * n, "reliability": np.exp(-5 * phi * (n - 26))}.items():
        expected = values[inside].min(), values[inside].max()
        assert mle.interval(name, mission=5) == pytest.approx(expected, rel=1e-3)


def test_expected_and_observed_information():
    mle = srm.mle(JM, NTDS, integer=False)
    n = mle.params["N"]
    x = mle.params["phi"] * 250
    van_pul = n * -np.expm1(-x) / (np.exp(x) + np.exp(-x) - x**2 - 2)  # his (2.21)
    assert mle.se["N"] ** 2 == pytest.approx(van_pul)
    bend = np.diff(profile(NTDS, n + np.array([-0.01, 0, 0.01])), 2)[0] / 1e-4
    assert mle.covariance("observed").loc["N", "N"] == pytest.approx(-1 / bend, rel=1e-4)
    assert mle.interval("N", method="wald") == pytest.approx((26, n + 1.959964 * van_pul**0.5))


def test_bootstrap_agrees_with_theory_for_a_large_record():
    mle = srm.mle(JM, JM.simulate({"N": 3000, "phi": 2}, end=1, random_seed=1))
    boot = mle.bootstrap(600, random_seed=1)
    wald = mle.interval("N", method="wald")
    assert boot.infinite_share == 0
    for kind in ("percentile", "studentized"):
        assert boot.interval("N", kind=kind) == pytest.approx(wald, abs=0.45 * mle.se["N"])


@pytest.mark.slow
def test_bootstrap_warns_of_its_infinite_replicates():
    with pytest.warns(srm.FitWarning, match=r"\d+% of the bootstrap replicates have no finite"):
        srm.mle(models.PeriodicDebugging(), FLIGHT).interval("N", method="bootstrap", random_seed=1)


def test_priors_are_ignored_and_fixed_values_respected():
    assert srm.mle(models.JelinskiMoranda(N=priors.Poisson(500)), NTDS).params["N"] == 31
    fixed = srm.mle(models.GoelOkumoto(b=0.1), COUNTS)
    assert dict(fixed.params) == pytest.approx({"a": 136 / -np.expm1(-2.5), "b": 0.1})
    assert (fixed.se["b"], fixed.interval("b")) == (0, (0.1, 0.1))


def test_all_faults_found_is_a_boundary():
    mle = srm.mle(models.PeriodicDebugging(), REPEATS)
    assert (mle.status, mle.finite, mle.reliability(100)) == ("boundary", True, 1)


def test_an_underflow_on_the_way_to_a_limit_is_no_maximum():
    """The mean time lies past two thirds of the test, so by Hossain (1989) b goes to 0."""
    mle = srm.mle(models.DelayedSShaped(), srm.FailureCounts([1, 2, 4, 7, 12]))
    assert (mle.status, dict(mle.params)) == ("infinite", {"a": np.inf, "b": 0})


@pytest.mark.parametrize("model", [models.Gompertz(), models.InflectionSShaped()])
def test_two_counts_identify_no_curve_of_three_parameters(model):
    mle = srm.mle(model, srm.FailureCounts([2, 1]))
    assert mle.log_likelihood == pytest.approx(stats.poisson.logpmf([2, 1], [2, 1]).sum())
    assert mle.status == "unidentified"
    assert mle.interval("b").upper == np.inf


def test_a_search_that_sticks_at_an_edge_starts_again():
    """The best Yamada-Osaki curve finds a few faults at once, and the rest as Goel-Okumoto does."""
    counts = [3, 1, 1, 2, 2, 4, 1, 2, 0, 1, 1, 1, 0, 0]
    mle = srm.mle(models.YamadaOsaki(), srm.FailureCounts(counts))
    rest = srm.mle(models.GoelOkumoto(), srm.FailureCounts(counts[1:]))
    assert mle.log_likelihood == pytest.approx(stats.poisson.logpmf(3, 3) + rest.log_likelihood)
    assert mle.params["b2"] == pytest.approx(rest.params["b"], rel=1e-3)


def answers(mle):
    """What an MLE prints and estimates, as text, so that NaN equals NaN. This fills its caches."""
    values = [mle, dict(mle.params), dict(mle.se), mle.covariance().to_dict(), mle.reliability(5)]
    methods = ["wilks", "wald"] if mle.finite else ["wilks"]
    for name in [*mle.params, "remaining", "reliability"]:
        for method in methods:
            interval = mle.interval(name, method=method, mission=5)
            values += [interval, tuple(interval)]
    return [repr(value) for value in values]


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (JM, NTDS),
        (GO, COUNTS),
        (GO, srm.FailureTimes([5, 8, 9, 9.5, 10])),  # an infinite MLE
        (models.PeriodicDebugging(), REPEATS),  # an MLE on the boundary
    ],
    ids=label,
)
def test_an_mle_survives_pickling_before_and_after_use(model, data):
    mle = srm.mle(model, data)
    unused = pickle.loads(pickle.dumps(mle))
    expected = answers(mle)
    used = pickle.loads(pickle.dumps(mle))
    assert answers(unused) == expected
    assert answers(used) == expected
    # No end at this level is cached, so the copy has to search for itself.
    assert used.interval("mtbf", 0.8) == mle.interval("mtbf", 0.8)


@pytest.mark.parametrize(
    "name", ["JelinskiMoranda", "GoelOkumoto", "ImperfectDebugging", "LittlewoodVerrall", "Shooman"]
)
def test_with_no_failure_a_falling_rate_has_the_constant_rates_limit(name):
    fit = srm.mle(models.by_name(name), srm.FailureTimes([], 100))
    highest = stats.chi2.ppf(0.95, 1) / 2 / 100
    assert fit.interval("intensity") == (0, pytest.approx(highest, rel=1e-4))
    assert fit.interval("reliability", mission=50) == (printed("0.383"), 1)


@pytest.mark.slow
def test_with_no_failure_a_rising_rate_has_a_higher_limit():
    quiet = srm.FailureTimes([], 100)
    limits = {
        name: srm.mle(models.by_name(name), quiet).interval("intensity").upper / 0.019207
        for name in ("SchickWolverton", "DelayedSShaped", "Weibull", "LogNormal", "Burr")
    }
    assert limits.pop("SchickWolverton") == pytest.approx(2, rel=1e-3)  # a rate that is linear in t
    assert limits.pop("DelayedSShaped") == pytest.approx(2, rel=1e-3)
    assert min(limits.values()) > 20  # their shapes can be as steep as you like
