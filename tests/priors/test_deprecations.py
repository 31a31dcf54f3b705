"""PyMC priors use nothing that the installed PyTensor deprecates."""

import warnings

import numpy as np
import pymc as pm
import pytest

from bayes_srm.priors.foreign import as_prior
from bayes_srm.priors.laws import from_description

DISTRIBUTIONS = {
    "plain": lambda: pm.HalfNormal.dist(2),
    "discrete": lambda: pm.Binomial.dist(80, 0.5),
    "symbolic": lambda: pm.Kumaraswamy.dist(2, 3),
    "truncated plain": lambda: pm.Truncated.dist(pm.Gamma.dist(2, 4), upper=0.7),
    "truncated discrete": lambda: pm.Truncated.dist(pm.Poisson.dist(30), upper=50),
    "truncated symbolic": lambda: pm.Truncated.dist(pm.Kumaraswamy.dist(2, 3), upper=0.7),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_pymc_prior_raises_no_deprecation_warning(name):
    dist = DISTRIBUTIONS[name]()
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)
        warnings.simplefilter("error", FutureWarning)
        # PyMC 5 raises this one itself, in any pm.Truncated that samples by rejection.
        warnings.filterwarnings("ignore", "Scan return signature will change")
        prior = as_prior(dist)
        median = prior.quantile(0.5)
        assert prior.bounds[0] < median < prior.bounds[1]
        assert np.isfinite(prior.log_density(median))
        assert from_description(prior.description).ppf(0.5) == median
        with pm.Model():
            prior.variable("x")
