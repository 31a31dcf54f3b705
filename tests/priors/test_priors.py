import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from bayes_srm import models, priors
from bayes_srm.numerics.backend import NUMPY

COUNTING = [
    priors.Poisson(40),
    priors.NegativeBinomial(60, 2.5),
    priors.DiscreteUniform(0, 100),
    priors.DiscreteUniform(35, 60),
]


@pytest.mark.parametrize(
    ("prior", "x"),
    [
        *((prior, 40) for prior in COUNTING),
        (priors.Gamma(2, 200), 0.02),
        (priors.LogNormal(-1, 0.7), 0.9),
        (priors.Normal(-1, 3), 0.9),
        (priors.Beta(2, 5), 0.3),
    ],
    ids=repr,
)
def test_names_and_arguments_are_pymcs(prior, x):
    theirs = getattr(pm, type(prior).__name__).dist(**prior.arguments())
    expected = pm.logp(theirs, x).eval(mode="FAST_COMPILE")
    assert prior.log_density(np.array(x)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("family", [priors.Gamma, priors.LogNormal, priors.Normal, priors.Beta])
@given(low=st.floats(0.001, 0.2), ratio=st.floats(1.1, 4), mass=st.floats(0.5, 0.99))
def test_between_has_equal_tails(family, low, ratio, mass):
    prior = family.between(low, low * ratio, mass)
    law = prior.distribution()
    assert prior.tails(low) == pytest.approx(((1 - mass) / 2, (1 + mass) / 2), abs=1e-6)
    assert law.cdf([low, low * ratio]) == pytest.approx([(1 - mass) / 2, (1 + mass) / 2], abs=1e-6)


def test_between_for_counts():
    prior = priors.NegativeBinomial.between(25, 80)
    law = stats.nbinom(prior.alpha, prior.alpha / (prior.alpha + prior.mu))
    assert (law.cdf(24), law.sf(80)) == pytest.approx((0.05, 0.05))
    assert priors.DiscreteUniform.between(11, 100) == priors.DiscreteUniform(6, 105)
    with pytest.raises(ValueError, match="even a Poisson prior is wider"):
        priors.NegativeBinomial.between(99, 101)


@pytest.mark.parametrize("prior", COUNTING, ids=repr)
@given(found=st.integers(0, 55), reach=st.floats(1e-4, 40))
def test_summing_out_is_the_plain_sum(prior, found, reach):
    n = np.arange(found, 6000)
    falling = special.gammaln(n + 1) - special.gammaln(n - found + 1)
    expected = special.logsumexp(prior.distribution().logpmf(n) + falling - reach * (n - found))
    assert prior.sum_out(NUMPY, found, np.array(-reach)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: priors.Gamma(0, 1), "alpha must be a finite number above zero"),
        (lambda: priors.DiscreteUniform(5, 4), "upper must be a whole number, 5 or more"),
        (lambda: priors.LogNormal.between(5, 2), "low < high"),
        (
            lambda: models.JelinskiMoranda(N=priors.Gamma(1, 1)),
            "is continuous: N is a whole number",
        ),
        (lambda: models.JelinskiMoranda(N=30.5), "whole number"),
        (lambda: models.GoelOkumoto(b=-1), "positive number"),
        (lambda: models.ModifiedGoelOkumoto(c=1), "not including, 1"),
    ],
)
def test_bad_priors(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "prior",
    [
        priors.Gamma(2, 3),
        priors.LogNormal(-1, 0.7),
        priors.Normal(-1, 3),
        priors.LogNormalMixture(0, 1, 0.2, -3, 0.5),
    ],
    ids=repr,
)
def test_a_scaled_variable_has_the_density_of_a_change_of_variables(prior):
    with pm.Model():
        scaled = prior.variable("x", times=np.float64(40))
    expected = prior.log_density(np.array(3 / 40)) - np.log(40)
    assert pm.logp(scaled, 3.0).eval(mode="FAST_COMPILE") == pytest.approx(expected)
