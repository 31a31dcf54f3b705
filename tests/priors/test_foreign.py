"""Priors from PyMC, SciPy and PreliZ."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_srm as srm
from bayes_srm import models, priors

from samples import EFFORT, NTDS, assert_quantiles, draws_of, grid, logp

JM = models.JelinskiMoranda
RATES = {
    "half-normal": (lambda: pm.HalfNormal.dist(0.003), stats.halfnorm(scale=0.003)),
    "uniform": (lambda: pm.Uniform.dist(0.001, 0.008), stats.uniform(0.001, 0.007)),
    "weibull": (lambda: pm.Weibull.dist(2, 0.008), stats.weibull_min(2, scale=0.008)),
    "truncated": (
        lambda: pm.Truncated.dist(pm.Laplace.dist(0, 0.004), lower=0.002),
        stats.expon(0.002, 0.004),
    ),
}
COUNTS = {
    "binomial": (lambda: pm.Binomial.dist(80, 0.5), stats.binom(80, 0.5)),
    "geometric": (lambda: pm.Geometric.dist(0.02), stats.geom(0.02)),
}


def brute_force(number, rate):
    """The posterior of Jelinski-Moranda on NTDS, on a table of N and phi."""
    n, phi = np.arange(26, 2500)[:, None], np.linspace(1e-6, 0.03, 3000)
    logs = special.gammaln(n + 1) - special.gammaln(n - 25) + 26 * np.log(phi)
    logs = logs - phi * (NTDS.times.sum() + (n - 26) * 250) + number.logpmf(n) + rate.logpdf(phi)
    weights = np.exp(logs - logs.max())
    return {
        name: values[np.searchsorted(mass.cumsum() / mass.sum(), [0.025, 0.5, 0.975])]
        for name, values, mass in [("N", n[:, 0], weights.sum(1)), ("phi", phi, weights.sum(0))]
    }


@pytest.mark.parametrize("library", ["pymc", "scipy"])
@pytest.mark.parametrize("name", [*RATES, *COUNTS])
def test_posterior_against_brute_force_and_saving(name, library, tmp_path):
    make, law = (RATES | COUNTS)[name]
    key, prior = "phi" if name in RATES else "N", make() if library == "pymc" else law
    laws = {"N": stats.poisson(40), "phi": stats.gamma(2, scale=0.003)}
    fit = grid(JM(**laws | {key: prior}), NTDS)
    for quantity, points in brute_force(*(laws | {key: law}).values()).items():
        assert_quantiles(draws_of(fit, quantity), points)
    assert fit.idata["log_prior"][key].values.ravel() == pytest.approx(
        (law.logpdf if key == "phi" else law.logpmf)(draws_of(fit, key)), abs=1e-6
    )
    point = {"phi": 0.004}
    assert logp(fit.model.build(NTDS))(point) == pytest.approx(
        special.logsumexp([
            logp_n(point | {"N": n})
            for logp_n in [logp(fit.model.build(NTDS, marginalize=False))]
            for n in range(26, 81 if name == "binomial" else 150)
        ])
    )  # fmt: skip
    fit.save(tmp_path / "fit.nc")
    again = srm.load(tmp_path / "fit.nc")
    assert (again.model, str(again)) == (fit.model, str(fit))
    assert again.sample_prior_predictive(20)["prior"]["N"].size == 20


@pytest.mark.parametrize(
    "model",
    [
        lambda: JM(phi=pm.HalfNormal.dist(0.003), N=stats.geom(0.02)),
        lambda: models.GoelOkumoto(a=stats.halfcauchy(scale=40), b=stats.loguniform(1e-3, 0.02)),
        pytest.param(
            lambda: models.YamadaOsaki(b1=pm.HalfNormal.dist(0.05), p=stats.triang(0.3)),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_nuts_agrees_with_the_grid(model):
    fit = srm.fit(model(), NTDS, draws=500, chains=2, random_seed=1, progressbar=False)
    exact = grid(model(), NTDS, 5000)
    for name, (ess, _) in fit._member.posterior.mixing.items():
        points = np.quantile(draws_of(exact, name), [0.025, 0.5, 0.975], method="inverted_cdf")
        assert_quantiles(draws_of(fit, name), points, ess / 2)


def test_a_family_of_our_own_becomes_it():
    own = JM(N=priors.NegativeBinomial(30, 10), phi=priors.Gamma(2, 256))
    assert JM(N=stats.nbinom(10, 0.25), phi=stats.gamma(2, scale=1 / 256)) == own
    assert JM(N=pm.NegativeBinomial.dist(n=10, p=0.25), phi=pm.Gamma.dist(2, 256)) == own
    assert priors.DiscreteUniform(3, 9) == JM(N=stats.randint(3, 10)).N


def test_preliz():
    pz = pytest.importorskip("preliz", exc_type=Exception)
    with pm.Model() as own:
        model = JM(N=pz.Poisson(40), phi=pz.HalfNormal(0.003))
    assert model == JM(N=priors.Poisson(40), phi=pm.HalfNormal.dist(0.003))
    assert not own.free_RVs


def test_wherever_our_own_priors_go():
    class Curve(models.GrowthCurve):
        a: float = models.parameter(stats.halfnorm(scale=100))
        b: float = models.parameter(pm.HalfNormal.dist(2), time_power=-1)

        def mean_value(self, xp, t, a, b):
            return -a * xp.expm1(-b * t)

    same = models.GoelOkumoto(a=pm.HalfNormal.dist(100), b=stats.halfnorm(scale=2 / 250))
    expected = grid(same, NTDS).log_marginal_likelihood
    assert grid(Curve(), NTDS).log_marginal_likelihood == pytest.approx(expected, abs=1e-3)
    point = {"a": 40.0, "b": 0.005}
    assert logp(Curve().build(NTDS))(point) == pytest.approx(logp(same.build(NTDS))(point))
    effort = models.WithEffort(
        same.fix({"b": 0.1}), measures="hours", coefficients={"hours": stats.t(3, 0, 0.05)}
    )
    assert grid(effort, EFFORT).interval("beta_hours").lower > 0
    assert models.Drifting(level=stats.gamma(2)).level == priors.Gamma(2, 1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: {"phi": pm.Normal.dist(0, 1)}, "runs from -inf to inf"),
        (lambda: {"phi": stats.uniform(-1, 2)}, "runs from -1 to 1"),
        (lambda: {"phi": stats.poisson(3)}, "is discrete"),
        (lambda: {"N": pm.HalfNormal.dist(30)}, "is continuous"),
        (lambda: {"N": stats.dlaplace(0.1)}, "runs from -inf"),
        (lambda: {"phi": pm.HalfFlat.dist()}, "improper"),
        (lambda: {"phi": pm.Gamma.dist(1, [2, 3])}, "one unnamed distribution"),
        (lambda: {"phi": pm.Gamma.dist(1, pm.Gamma.dist(1, 1))}, "model.observe"),
        (lambda: {"phi": stats.gamma}, "its arguments"),
        (lambda: {"phi": stats.gamma(-1)}, "invalid arguments"),
    ],
)
def test_a_wrong_prior_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        JM(**given())


@pytest.mark.parametrize(
    "prior",
    [
        lambda: stats.rv_histogram(([1, 2], [0.001, 0.005, 0.01]), density=False),
        lambda: pm.Mixture.dist([0.5, 0.5], [pm.Gamma.dist(2, 400), pm.Gamma.dist(9, 1000)]),
    ],
)
def test_a_prior_made_of_code_fits_but_is_not_saved(prior, tmp_path):
    fit = grid(JM(phi=prior()), NTDS)
    assert np.isfinite(logp(fit.model.build(NTDS))({"phi": 0.004}))
    with pytest.raises(TypeError, match="cannot be saved"):
        fit.save(tmp_path / "fit.nc")
    assert list(tmp_path.iterdir()) == []


def test_pressure_against_a_continuous_bound():
    fit = grid(JM(N=priors.Poisson(30), phi=stats.uniform(0.0001, 0.002)), NTDS)
    assert "upper bound, 0.0021" in " ".join(fit.cautions)
