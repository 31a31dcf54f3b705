"""The model that docs/new-model.md showed at 118ea58. Never change it."""

import numpy as np
from bayes_srm.models.machinery.content import Factors
from bayes_srm.models.machinery.outlook import Lifetimes
from bayes_srm.models.machinery.parameters import fault_number
from bayes_srm.models.machinery.summaries import Bins, accumulate
from scipy import special

import bayes_srm as srm
from bayes_srm import models, priors


class Learning(models.Model):
    N: int = fault_number()
    b: float = models.parameter(priors.LogNormal(0.3, 1), time_power=-1, role="rate")

    records = (srm.FailureCounts,)

    def summarize(self, data, running=False):
        bins = Bins.of(data, data.ends)
        return bins if running else bins.whole()

    def factors(self, xp, p, s):
        before, after = (p["b"] * s.starts) ** 2, (p["b"] * (s.starts + s.widths)) ** 2
        log_shares = xp.log1mexp(before - after) - before
        log_g = accumulate(xp, s.weights * log_shares, s) + s.constant
        return Factors(s.found, log_g, (p["b"] * s.ends) ** 2)

    def draw_record(self, p, design, rng):
        shares = np.diff(-np.expm1(-((p["b"] * design.ends) ** 2)), prepend=0)
        return srm.FailureCounts(rng.multinomial(int(p["N"]), [*shares, 0])[:-1], design.ends)

    def moments(self, p, data, bins):
        chance = -special.expm1(p["b"] ** 2 * (bins.starts**2 - bins.ends**2))
        mean = (p["N"] - bins.found + bins.weights) * chance
        return mean, mean * (1 - chance)

    def future(self, draws, data, summary):
        b, end = draws["b"], data.end
        return Lifetimes(
            draws["N"] - data.n_found, lambda t: b**2 * t * (2 * end + t), 2 * b**2 * end
        )


data = srm.FailureCounts([2, 7, 10, 9, 6, 3, 1])
interval = srm.fit(Learning(), data, method="grid", random_seed=1).interval("N")
