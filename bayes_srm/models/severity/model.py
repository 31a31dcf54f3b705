"""The class of each failure, given the failures. See docs/fixing-model.md."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from bayes_srm.models.core.design import Design
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.parameters import Spec, parameter
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.specification import Draws, with_defaults
from bayes_srm.models.core.statistics import accumulate
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors import LogNormal
from bayes_srm.records import FailureCounts, Failures, Record, severities

PRIOR_FAILURES = 7.0  # the weight of the prior shares
USUAL_SEVERE_SHARE = 0.16  # in real releases
_MAX_CELLS = 60


class ClassCounts(NamedTuple):
    """The faults of each class (a row) in cells of about equally many faults (a column)."""

    counts: Array
    prior: Array  # the Dirichlet prior's parameter for each class
    clock: Array  # the faults by the middle of each cell, and last by the record's end
    constant: Array  # the log of each cell's multinomial coefficient
    running: bool


def prior_shares(names: list[str]) -> Array:
    """Equal ones, except that a class named "severe" is as rare as it usually is."""
    is_severe = np.array(names) == severities.SEVERE
    if is_severe.any() and not is_severe.all():
        return np.where(is_severe, USUAL_SEVERE_SHARE, (1 - USUAL_SEVERE_SHARE) / (len(names) - 1))
    return np.full(len(names), 1 / len(names))


def _in_cells(counts: Array) -> Array:
    """Rows of a record merged into cells, so that there are few and none is empty."""
    counts = counts[:, counts.any(axis=0)]
    if not counts.size:
        return np.zeros((len(counts), 1))
    totals = counts.sum(axis=0).cumsum()
    cell_of_row = np.ceil(totals * _MAX_CELLS / totals[-1])
    _, first_rows = np.unique(cell_of_row, return_index=True)
    return np.add.reduceat(counts, first_rows, axis=1).astype(float)


class Severity(GenerativeModel[Failures, ClassCounts]):
    """The shares of the classes follow the recent failures: a discounted Dirichlet-multinomial.

    It is the distribution of a record's `severities` given its failures, so it joins any model of
    those (Harvey and Fernandes, 1989).

    Parameters
    ----------
    memory : prior or float, optional
        The number of later failures by which a failure's weight has fallen by the factor e. The
        shares drift fast if it is small.
    """

    memory: Spec = parameter(LogNormal(np.log(60), 0.7))
    has_latent_noise = True

    def check_record(self, data: Failures) -> None:
        severities.check_has_classes(data.classes)

    def resolve(self, data: Any) -> Self:
        self.check_record(data)
        return with_defaults(self, {"memory": 1.0})

    def observed(self, data: Failures) -> Array:
        return self.sufficient_statistics(data).counts

    def sufficient_statistics(self, data: Failures, running: bool = False) -> ClassCounts:
        by_class = data.counts_by_class()
        counts = _in_cells(np.array(list(by_class.values())))
        totals = counts.sum(axis=0)
        clock = np.append(totals.cumsum() - totals / 2, totals.sum())
        constant = special.gammaln(totals + 1) - special.gammaln(counts + 1).sum(axis=0)
        prior = PRIOR_FAILURES * prior_shares(list(by_class))
        return ClassCounts(counts, prior, clock, constant, running)

    def _concentrations(self, xp: Backend, p: Params, stats: ClassCounts) -> list[Tensor]:
        """For each class, its Dirichlet parameter in each cell and last at the record's end."""
        clock = stats.clock / p["memory"]
        return [
            prior + xp.discounted_sum(np.append(counts, 0.0), clock)
            for prior, counts in zip(stats.prior, stats.counts, strict=True)
        ]

    def factors(self, xp: Backend, p: Params, stats: ClassCounts) -> Factors:
        alphas = [alpha[..., :-1] for alpha in self._concentrations(xp, p, stats)]
        terms = stats.constant - xp.log_rising(sum(alphas), stats.counts.sum(axis=0))
        for alpha, counts in zip(alphas, stats.counts, strict=True):
            terms = terms + xp.log_rising(alpha, counts)
        return Factors(None, accumulate(xp, terms, stats), None)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        stats = self.sufficient_statistics(design.like)
        totals = stats.counts.sum(axis=0).astype(int)
        counts = np.zeros(stats.counts.shape)
        for cell, total in enumerate(totals):
            weights = np.exp((stats.clock[:cell] - stats.clock[cell]) / p["memory"])
            shares = rng.dirichlet(stats.prior + counts[:, :cell] @ weights)
            counts[:, cell] = rng.multinomial(total, shares)
        names = design.like.counts_by_class()
        return FailureCounts(totals, severities=dict(zip(names, counts, strict=True)))

    def draw_shares(self, draws: Draws, data: Record, rng: np.random.Generator) -> Array:
        """The shares of the failures to come: a row for each of `data.classes`, a column per draw.

        The levels of a class divide its share as they have so far, with half a fault more for each.
        """
        stats = self.sufficient_statistics(data)  # type: ignore[arg-type]
        alphas = self._concentrations(NUMPY, as_columns(draws), stats)
        at_end = dict(zip(data.counts_by_class(), (a[:, -1] for a in alphas), strict=True))
        weights = np.array([each.counts.sum() + 0.5 for each in data.classes])
        names = np.array([each.name for each in data.classes])
        parameters = [
            at_end[name] * weight / weights[names == name].sum()
            for name, weight in zip(names, weights, strict=True)
        ]
        gammas = rng.gamma(parameters) + 1e-300
        return gammas / gammas.sum(axis=0)
