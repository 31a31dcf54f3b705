"""The PyMC models: N as a discrete variable, N summed out, and records drawn from them."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_srm as srm
from bayes_srm import models, priors

from samples import COUNTS, NTDS, REPEATS, SEEDED, draws_of, grid, label, logp

PHI = priors.Gamma(2, 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    [priors.Poisson(40), priors.NegativeBinomial(60, 4), priors.DiscreteUniform(10, 200)],
    ids=repr,
)
@pytest.mark.parametrize(
    ("kind", "data", "phi"),
    [
        (models.JelinskiMoranda, NTDS, 0.004),
        (models.JelinskiMoranda, COUNTS, 0.09),
        (models.PeriodicDebugging, REPEATS, 0.02),
        (models.Recapture, SEEDED, 0.01),
    ],
    ids=label,
)
def test_marginal_density_is_the_sum_over_n(kind, data, phi, prior):
    model = kind(N=prior, phi=PHI)
    joint = logp(model.build(data, marginalize=False))
    terms = [joint({"N": n, "phi": phi}) for n in range(data.n_found - 2, data.n_found + 180)]
    assert terms[0] == terms[1] == -np.inf
    assert terms[-1] < max(terms) - 25
    assert logp(model.build(data))({"phi": phi}) == pytest.approx(
        special.logsumexp(terms), abs=1e-8
    )


@pytest.mark.parametrize(
    ("model", "point"),
    [
        (models.GoelOkumoto(), {"a": 35.0, "b": 0.005}),
        (models.ModifiedGoelOkumoto(), {"a": 35.0, "b": 0.005, "c": 0.9}),
    ],
    ids=label,
)
def test_a_curve_is_a_poisson_number_of_faults(model, point):
    joint = logp(model.build(NTDS, marginalize=False))
    total = special.logsumexp([joint(point | {"N": n}) for n in range(26, 110)])
    assert logp(model.build(NTDS))(point) == pytest.approx(total, abs=1e-8)


def test_the_joint_density_is_the_textbook_one():
    graph = models.JelinskiMoranda().build(NTDS, marginalize=False)
    expected = stats.expon(scale=1 / (0.004 * (40 - np.arange(26)))).logpdf(NTDS.gaps).sum()
    assert logp(graph, ["record"])({"N": 40, "phi": 0.004}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "prior", [priors.Poisson(40), priors.NegativeBinomial(60, 4), priors.DiscreteUniform(30, 45)]
)
def test_n_is_drawn_from_its_exact_conditional(prior):
    n = np.arange(26, 400)
    weights = prior.distribution().pmf(n) * stats.binom.pmf(26, n, -np.expm1(-0.004 * 250))
    draws = draws_of(grid(models.JelinskiMoranda(N=prior, phi=0.004), NTDS, 5000), "N")
    seen = np.mean(draws[:, None] <= n, axis=0)
    assert np.abs(seen - weights.cumsum() / weights.sum()).max() < 2 / np.sqrt(len(draws))


def test_each_pointwise_term_is_conditional_on_the_earlier_ones():
    data = NTDS.until(200)
    model = models.JelinskiMoranda(N=priors.Poisson(40), phi=0.004)
    terms = grid(model, data, 1).idata["log_likelihood"]["record"].values[0, 0]
    # With a Poisson prior the failures are a Poisson process.
    mean = -40 * np.expm1(-0.004 * np.r_[0, data.times, 200])
    expected = np.append(np.log(40 * 0.004) - 0.004 * data.times, 0) - np.diff(mean)
    assert terms == pytest.approx(expected)


@pytest.mark.parametrize("marginalize", [False, True])
def test_prior_predictive_counts(marginalize):
    model = models.JelinskiMoranda(N=priors.Poisson(100), phi=0.1)
    with model.build(COUNTS, marginalize):
        counts = pm.sample_prior_predictive(400, random_seed=1)["prior_predictive"]["record"].values
    means = 100 * np.diff(stats.expon(scale=10).cdf(np.arange(26)))
    assert np.abs((counts[0].mean(axis=0) - means) / np.sqrt(means / 400)).max() < 4


def test_prior_predictive_times_are_padded_to_a_cap():
    model = models.JelinskiMoranda(N=priors.Poisson(40), phi=PHI)
    with model.build(NTDS, marginalize=False, max_failures=90):
        draws = pm.sample_prior_predictive(50, random_seed=1)
    times = draws["prior_predictive"]["record"].values[0]
    assert times.shape == (50, 90)
    assert np.nanmax(times) <= 250
    assert (np.isfinite(times).sum(axis=1) <= draws["prior"]["N"].values[0]).all()
    with model.build(NTDS, max_failures=5), pytest.raises(ValueError, match="max_failures=5"):
        pm.sample_prior_predictive(50, random_seed=1)


def test_posterior_predictive_records_resemble_the_record():
    fit = grid(models.JelinskiMoranda(), COUNTS, 50)
    with fit.model.build(COUNTS, marginalize=False):
        draws = pm.sample_posterior_predictive(fit.idata, progressbar=False, random_seed=1)
    assert float(draws["posterior_predictive"]["record"].sum()) / 200 == pytest.approx(136, abs=2)


def test_probabilities_of_all_periodic_records_add_up_to_one():
    model = models.PeriodicDebugging(N=3, phi=0.4)
    total = 0.0
    for failures in range(25):
        for distinct in range(min(failures, 1), min(failures, 3) + 1):
            total += np.exp(
                srm.mle(model, srm.DebugPeriods([2], [failures], [distinct])).log_likelihood
            )
    assert total == pytest.approx(1, abs=1e-9)


def test_default_priors_are_those_documented():
    model = grid(models.JelinskiMoranda(), NTDS).model
    assert priors.NegativeBinomial(25_000, 0.25) == model.N
    assert (model.phi.mu + np.log(250), model.phi.sigma) == pytest.approx((0.3, 1.25))
