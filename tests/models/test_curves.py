"""Each model's formula against a plain one, and the hard cases."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import bayes_srm as srm
from bayes_srm import classical, priors
from bayes_srm import models as m

from samples import COUNTS, MUSA, NTDS, Rayleigh, draws_of, grid, label

A = 30.0
B = 0.01
C = 1.7


def cut_off(law):
    return lambda t: A * (1 - law.sf(t) / law.sf(0) if law.cdf(0) else law.cdf(t))


def modified(survival):
    return lambda t: np.log((np.exp(A) - 0.9) / (np.exp(A * survival(B * t)) - 0.9))


LAWS = {
    m.Weibull: stats.weibull_min(C, scale=1 / B),
    m.Gamma: stats.gamma(C, scale=1 / B),
    m.Pareto: stats.lomax(C, scale=C / B),
    m.LogNormal: stats.lognorm(C, scale=1 / B),
    m.LogLogistic: stats.fisk(C, scale=1 / B),
    m.Frechet: stats.invweibull(C, scale=1 / B),
    m.TruncatedNormal: stats.norm(C / B, 1 / B),
    m.InflectionSShaped: stats.logistic(np.log(C) / B, 1 / B),
    m.Logistic: stats.logistic(np.log(C) / B, 1 / B),
    m.Gompertz: stats.gumbel_r(np.log(C) / B, 1 / B),
    m.ExtremeValueMin: stats.gumbel_l(-np.log(C) / B, 1 / B),
}
CURVES = [
    *((kind(a=A, b=B, c=C), cut_off(law)) for kind, law in LAWS.items()),
    (m.GoelOkumoto(a=A, b=B), cut_off(stats.expon(scale=1 / B))),
    (m.DelayedSShaped(a=A, b=B), cut_off(stats.gamma(2, scale=1 / B))),
    (m.ModifiedGoelOkumoto(a=A, b=B, c=0.9), modified(stats.expon.sf)),
    (m.ModifiedDelayedSShaped(a=A, b=B, c=0.9), modified(stats.gamma(2).sf)),
    (
        m.YamadaOsaki(a=A, b1=5 * B, b2=B, p=0.3),
        lambda t: A * (1 - 0.3 * np.exp(-5 * B * t) - 0.7 * np.exp(-B * t)),
    ),
    (m.MusaOkumoto(lambda0=0.2, theta=0.04), lambda t: np.log(1 + 0.008 * t) / 0.04),
    (m.PowerLaw(a=A, b=0.6, span=100), lambda t: A * (t / 100) ** 0.6),
    (m.ConstantRate(rate=0.1), lambda t: 0.1 * t),
    (Rayleigh(a=A, b=B), cut_off(stats.weibull_min(2, scale=1 / B))),
]


@pytest.mark.parametrize(("model", "mean"), CURVES, ids=lambda value: label(value) or "")
def test_likelihoods_follow_from_the_mean_value_function(model, mean):
    times = NTDS.times
    near, far = (mean(times + step) - mean(times - step) for step in (0.02, 0.04))
    rates = (8 * near - far) / (12 * 0.02)  # a fourth-order derivative
    mle = srm.mle(model, NTDS)
    assert mle.log_likelihood == pytest.approx(np.log(rates).sum() - mean(250), abs=1e-3)
    assert mle.reliability(20) == pytest.approx(np.exp(mean(250) - mean(270)))
    assert classical.mean_value(mle, [0, 100]) == pytest.approx([0, mean(100)])
    counts = srm.FailureCounts([9, 11, 0, 3], [50, 100, 120, 250])
    expected = stats.poisson.logpmf(counts.counts, np.diff(mean(np.append(0, counts.ends)))).sum()
    assert srm.mle(model, counts).log_likelihood == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "theirs"),
    [
        (m.GoelOkumoto(), "Exponential"),
        (m.Weibull(), "LogExtremeValueMin"),
        (m.Frechet(), "LogExtremeValueMax"),
        (m.Gamma(), "Gamma"),
        (m.LogNormal(), "LogNormal"),
        (m.LogLogistic(), "LogLogistic"),
        (m.Pareto(), "Pareto2"),
        (m.TruncatedNormal(), "TruncatedNormal"),
        (m.Logistic(), "TruncatedLogistic"),
        (m.Gompertz(), "TruncatedExtremeValueMax"),
        (m.ExtremeValueMin(), "TruncatedExtremeValueMin"),
    ],
    ids=label,
)
def test_curves_are_those_of_pysrat(model, theirs):
    peers = pytest.importorskip("pysrat.nhpp.models")
    from records import for_pysrat

    data = srm.FailureCounts([4, 9, 12, 10, 9, 6, 4, 3, 1, 1, 0, 1])
    peer = getattr(peers, f"{theirs}NHPP")().fit(for_pysrat(data))
    if theirs == "LogExtremeValueMin":  # it stops 0.3 short here, so compare at its own point
        total, location, scale = peer.params_dict_.values()
        model = m.Weibull(a=total, b=np.exp(location), c=1 / scale)
    # Its iteration stops a little short of the maximum.
    assert -1e-6 < srm.mle(model, data).log_likelihood - peer.llf_ < 0.05


K = np.arange(1, 27)


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (m.Geometric(lambda0=0.2, theta=0.05), stats.expon(scale=5 * np.exp(0.05 * (K - 1)))),
        (m.LittlewoodVerrall(alpha=3, beta1=9, beta2=2), stats.lomax(3, scale=9 + 2 * K)),
        (
            m.LittlewoodVerrall(alpha=3, beta1=9, beta2=2, psi="quadratic"),
            stats.lomax(3, scale=9 + 2 * K**2),
        ),
        (m.SchickWolverton(N=30, phi=0.001), stats.rayleigh(scale=(0.001 * (31 - K)) ** -0.5)),
        (m.SchickWolverton(N=30, phi=0.01, hazard=(0, 0, 1)), stats.expon(scale=100 / (31 - K))),
    ],
    ids=lambda value: label(value) or "",
)
def test_models_of_the_gaps(model, law):
    assert srm.mle(model, NTDS).log_likelihood == pytest.approx(law.logpdf(NTDS.gaps).sum())


def test_parabolic_hazard():
    x = NTDS.gaps
    left = 0.001 * (31 - K)
    expected = np.log(left * (-0.01 * x**2 + x + 2)) - left * (-0.01 * x**3 / 3 + x**2 / 2 + 2 * x)
    model = m.SchickWolverton(N=30, phi=0.001, hazard=(0.01, 1, 2))
    assert srm.mle(model, NTDS).log_likelihood == pytest.approx(expected.sum())
    with pytest.raises(ValueError, match="turns negative"):
        grid(model, NTDS).reliability(150)
    with pytest.raises(srm.DataError, match="stops being positive at 50"):
        srm.mle(m.SchickWolverton(hazard=(0.02, 1, 0)), NTDS)


def test_zero_gaps_and_failures_at_time_zero():
    with pytest.raises(srm.DataError, match=r"gaps\[32\] is 0.*c > 0"):
        srm.mle(m.SchickWolverton(), MUSA)
    assert srm.mle(m.SchickWolverton(hazard=(0, 0.001, 1)), MUSA).finite
    at_start = srm.FailureTimes([0, 1, 1, 3, 7], end=20)
    assert srm.mle(m.GoelOkumoto(), at_start).status == "interior"
    with pytest.raises(srm.DataError, match=r"times\[0\] is 0.*FailureCounts"):
        srm.mle(m.DelayedSShaped(), at_start)


@pytest.mark.parametrize("a", [30, 5000])
@pytest.mark.parametrize("b", [1e-5, 0.01, 0.1])
def test_modified_curves_stay_accurate_near_c_of_one(a, b):
    c = 1 - 1e-12
    with mpmath.workdps(60):

        def left(t):
            return a * mpmath.exp(-mpmath.mpf(b) * t)

        rates = [b * left(t) / (1 - c * mpmath.exp(-left(t))) for t in NTDS.times]
        mean = mpmath.log((mpmath.exp(a) - c) / (mpmath.exp(left(250)) - c))
        expected = float(sum(map(mpmath.log, rates)) - mean)
    found = srm.mle(m.ModifiedGoelOkumoto(a=a, b=b, c=c), NTDS).log_likelihood
    assert found == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("model", [m.ModifiedGoelOkumoto(), m.ModifiedDelayedSShaped()], ids=label)
def test_the_modified_total_is_not_identified(model):
    with pytest.warns(srm.FitWarning, match="does not identify this model's total"):
        fit = grid(model, NTDS)
    assert (fit.mle.finite, fit.mle.params["c"]) == (False, 1)
    assert fit.mle.estimate("N") == classical.mean_value(fit) == np.inf
    near = srm.mle(type(model)(c=1 - 1e-12), NTDS)
    assert fit.mle.log_likelihood == pytest.approx(near.log_likelihood, abs=1e-6)
    assert not fit.release(max_remaining=1000, confidence=0.5).ready


def test_shooman_reports_a_density():
    fit = grid(m.Shooman(size=2000), NTDS)
    assert draws_of(fit, "density") == pytest.approx(draws_of(fit, "N") / 2000)
    assert fit.mle.interval("density") == pytest.approx((26 / 2000, 94 / 2000))


def test_a_curve_of_ones_own_equals_the_built_in_one():
    own, built_in = (grid(model, COUNTS) for model in (Rayleigh(), m.Weibull(c=2)))
    assert own.log_marginal_likelihood == pytest.approx(built_in.log_marginal_likelihood, abs=1e-3)
    assert own.mle.interval("a") == pytest.approx(built_in.mle.interval("a"), rel=1e-5)


def test_a_falling_curve_is_refused():
    class Falling(m.GrowthCurve):
        a: float = m.parameter(priors.Gamma(2, 1))

        def mean_value(self, xp, t, a):
            return a * xp.exp(-t)

    with pytest.raises(ValueError, match="start from 0 and never fall"):
        Falling()


@pytest.mark.parametrize(
    "name", ["limit", "solve", "cells", "pivots", "planned", "span", "constants"]
)
def test_a_parameter_may_have_any_plain_name(name):
    def mean_value(self, xp, t, b, **total):
        return -total[name] * xp.expm1(-b * t)

    members = {
        name: m.parameter(srm.priors.Gamma(0.25, 1e-5)),
        "b": m.parameter(srm.priors.LogNormal(0.3, 1.25), time_power=-1),
    }
    body = {"__annotations__": dict.fromkeys(members, float), "mean_value": mean_value}
    ours = grid(type("Own", (m.GrowthCurve,), body | members)(), NTDS, 250)
    theirs = grid(m.GoelOkumoto(), NTDS, 250)
    assert ours.mle.params[name] == pytest.approx(theirs.mle.params["a"], rel=1e-4)
    assert ours.release(0.9, 5).quiet_testing == pytest.approx(
        theirs.release(0.9, 5).quiet_testing, rel=0.1
    )


@pytest.mark.slow
def test_nuts_keeps_a_parameter_that_is_named_like_its_helpers():
    class Own(m.GrowthCurve):
        a: float = m.parameter(srm.priors.Gamma(0.25, 1e-5))
        b_standardised: float = m.parameter(srm.priors.LogNormal(0.3, 1.25), time_power=-1)

        def mean_value(self, xp, t, a, b_standardised):
            return -a * xp.expm1(-b_standardised * t)

    ours = srm.fit(Own(), NTDS, chains=1, random_seed=1, progressbar=False)
    theirs = grid(m.GoelOkumoto(), NTDS)
    assert abs(ours.reliability(5).mean() - theirs.reliability(5).mean()) < 0.02


def test_a_reserved_name_is_refused_by_name():
    with pytest.raises(ValueError, match="'future', a name that is reserved"):

        class Own(m.GrowthCurve):
            future: float = m.parameter(srm.priors.Gamma(1, 1))
