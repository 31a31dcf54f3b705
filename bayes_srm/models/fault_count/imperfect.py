"""Faults whose fixes may not work."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm import priors
from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import Spec, detection_rate, fault_number, parameter
from bayes_srm.models.core.predictive import PredictiveProcess, SimulatedFuture, binomial_thinning
from bayes_srm.models.core.scale import FAULT_COUNT, Factors, FaultCountScale
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.core.statistics import Bins, Gaps, accumulate
from bayes_srm.models.fault_count.base import RemovalPredictive, first_failures
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns, chunks, unique_draws
from bayes_srm.numerics.backend import NUMPY, Backend, Tensors
from bayes_srm.priors.base import Prior
from bayes_srm.records import FailureTimes

MOST_FAILURES = 2000  # the work grows as their square
_TINY = 1e-300


class _ByFaultsSeen(FaultCountScale):
    """Given N, the whole likelihood; otherwise an entry per number of faults seen."""

    def log_likelihood(self, xp: Backend, value: Tensor, f: Factors) -> Tensor:
        return f.log_g

    def terms(self, xp: Backend, prior: Prior, f: Factors) -> Tensor:
        seen = np.where(f.found <= prior.bounds[1], f.found, 0.0) if _is_plain(prior) else f.found
        return xp.where(
            seen == f.found, FAULT_COUNT.log_marginal(xp, prior, f._replace(found=seen)), -1e300
        )

    def log_marginal(self, xp: Backend, prior: Prior, f: Factors) -> Tensor:
        return xp.logsumexp(self.terms(xp, prior, f))


def _is_plain(prior: Prior) -> bool:
    return isinstance(prior.bounds[1], int | float)


BY_FAULTS_SEEN = _ByFaultsSeen()


class _Filtered(NamedTuple):
    chances: Tensor  # of each number of fixes that worked, at the end
    logs: Tensor  # of each step's density
    left: Tensor  # the mean faults left after each step


def _given_number(xp: Backend, p: Params, s: Gaps) -> _Filtered:
    """The forward algorithm over how many of the fixes worked."""
    fixed = np.arange(s.weights.sum() + 1)
    left = xp.maximum(p["N"] - fixed, 0.0)
    rates = p["phi"] * left
    works = p["p"]

    def step(before: Tensors, cell: Tensors) -> tuple[Tensors, Tensors]:
        gap, failed = cell
        mass = before[0] * xp.exp(rates * -gap) * (failed * rates + (1 - failed))
        total = xp.sum(mass) + _TINY
        mass = mass / total
        moved = mass * (failed * works)
        after = mass - moved + xp.shift(moved, 1)
        return (after,), (total, xp.sum(after * left))

    (chances,), (totals, means) = xp.scan(
        step, ((fixed == 0) + 0 * (rates + works),), (s.gaps, s.weights), (left, rates, works)
    )
    return _Filtered(chances, xp.where(totals > 2 * _TINY, xp.log(totals), -np.inf), means)


def _by_faults_seen(xp: Backend, p: Params, s: Gaps) -> Factors:
    """The forward algorithm over the faults seen, and how many of them are not yet gone.

    The faults not seen then give N! / (N - seen)! q**(N - seen), as in the other models.
    """
    size = int(s.weights.sum()) + 1
    times = s.gaps.cumsum()
    phi = p["phi"]
    works = p["p"]
    rates = phi * np.tile(np.arange(size), size)
    # A likely N weighs each new fault, only to keep the states' sizes within range.
    scale = size * works / -xp.expm1(-works * phi * times[-1])

    def step(before: Tensors, cell: Tensors) -> tuple[Tensors, Tensors]:
        gap, failed, arrival = cell
        mass = before[0] * xp.exp(-rates * gap)
        failing = mass * rates + xp.shift(mass * arrival, size + 1)
        after = (1 - failed) * mass + failed * (
            (1 - works) * failing + works * xp.shift(failing, -1)
        )
        total = xp.sum(after) + _TINY
        return (after / total,), (xp.log(total),)

    start = (np.arange(size**2) == 0) + 0 * (rates + works)
    arrivals = scale * phi * xp.exp(-phi * times)
    (last,), (logs,) = xp.scan(step, (start,), (s.gaps, s.weights, arrivals), (rates, works))
    shares = last.reshape((*last.shape[:-1], size, size) if xp is NUMPY else (size, size)).sum(
        axis=-1
    )
    seen = np.arange(float(size))
    return Factors(
        seen, xp.log(shares + _TINY) + xp.sum(logs) - seen * xp.log(scale), phi * times[-1:]
    )


class ImperfectDebugging(Model[FailureTimes, Gaps]):
    """N faults that each fail at rate `phi`, where each fix works with chance `p`.

    A fault whose fix did not work fails again, so N may be below the number of failures. With
    p = 1 this is `JelinskiMoranda`. A record tells N / p and p * phi well, but hardly p itself:
    that rests on its prior. Takes exact times. See Goel and Okumoto (1978).

    Parameters
    ----------
    N : prior or int, optional
        The number of faults at the start.
    p : prior or float, optional
        The chance that a fix removes its fault.
    phi : prior or float, optional
        The failure rate of one fault, per unit of time.
    """

    N: Spec = fault_number()
    p: Spec = parameter(priors.Beta(8, 1.5), may_be_one=True)
    phi: Spec = detection_rate()
    records = (FailureTimes,)
    scale_form = BY_FAULTS_SEEN
    uses_importance_sampling = True
    has_unlabelled_repeats = True

    def min_faults(self, data: FailureTimes) -> int:
        return data.n_failures if self.p == 1 else min(data.n_failures, 1)

    def check_record(self, data: FailureTimes) -> None:
        super().check_record(data)
        if data.n_failures > MOST_FAILURES:
            raise DataError(
                f"{self.name} takes up to {MOST_FAILURES:,} failures. Use JelinskiMoranda, whose N "
                "is then the failures that there will ever be: N / p."
            )

    def sufficient_statistics(self, data: FailureTimes, running: bool = False) -> Gaps:
        return Gaps.of(data, running)

    def factors(self, xp: Backend, p: Params, stats: Gaps) -> Factors:
        if "N" not in p:
            return _by_faults_seen(xp, p, stats)
        return Factors(stats.found, accumulate(xp, _given_number(xp, p, stats).logs, stats), None)

    def ridge_factor(self, xp: Backend, p: Params, stats: Gaps, name: str) -> Tensor | None:
        if name == "N":
            return -xp.expm1(-p["p"] * p["phi"] * stats.gaps.sum()) / p["p"]
        return p["p"] if name == "phi" else None

    def draw_scale(
        self,
        draws: Params,
        data: FailureTimes,
        stats: Gaps,
        prior: Prior,
        size: int,
        rng: np.random.Generator,
    ) -> Array:
        numbers = np.zeros(size, np.int64)
        for rows in chunks(size, (len(stats.gaps) + 1) ** 2):
            index = np.arange(size)[rows]
            p = as_columns({k: draws[k] for k in ("p", "phi")}, rows)
            factors = _by_faults_seen(NUMPY, p, stats)
            terms = BY_FAULTS_SEEN.terms(NUMPY, prior.take(index[:, None]), factors)
            seen = (np.nan_to_num(terms, nan=-np.inf) + rng.gumbel(size=terms.shape)).argmax(axis=1)
            for count in np.unique(seen):
                some = seen == count
                numbers[index[some]] = FAULT_COUNT.draw(
                    prior.take(index[some]), count, factors.hazard[some, 0], rng
                )
        return numbers

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> FailureTimes:
        if design.ends is not None:
            raise ValueError(f"{self.name} records exact times. Give end=, not ends=.")
        last = first_failures(p["N"], p["p"] * p["phi"], design.end, rng)
        # Until the fix that works, a fault's other failures are a Poisson process.
        lives = np.append(last, design.end)
        rate = (1 - p["p"]) * p["phi"]
        means = rate * lives * np.append(np.ones(len(last)), p["N"] - len(last))
        check_simulation_size(means.sum())
        others = np.repeat(lives, rng.poisson(means))
        return FailureTimes(np.sort(np.append(last, others * rng.random(len(others)))), design.end)

    def fitted_mean(self, p: Params, data: FailureTimes, bins: Bins) -> Array:
        return Retrying(p["N"], p["phi"], p["p"]).mean_failures(bins.ends)

    def moments(self, p: Params, data: FailureTimes, bins: Bins) -> tuple[Array, Array]:
        left = np.hstack([p["N"], _given_number(NUMPY, p, self.sufficient_statistics(data)).left])
        mean = Retrying(
            left[:, (bins.found - bins.weights).astype(int)], p["phi"], p["p"]
        ).mean_failures(bins.widths)
        return mean, mean

    def derived_quantities(
        self, draws: Params, data: FailureTimes, stats: Gaps, rng: np.random.Generator | None
    ) -> Draws:
        if rng is not None and data.n_failures > MOST_FAILURES:
            # Only a prior's record is so long. The faults left then follow the parameters alone.
            lasting = -draws["p"] * draws["phi"] * data.end
            return {"remaining": rng.binomial(draws["N"].astype(np.int64), np.exp(lasting))}
        p, back = unique_draws({name: draws[name] for name in self.parameters})
        parts = [
            _given_number(NUMPY, as_columns(p, rows), stats)
            for rows in chunks(len(p["N"]), len(stats.gaps))
        ]
        if rng is None:
            return {"remaining": np.concatenate([part.left[:, -1] for part in parts])[back]}
        sums = np.vstack([part.chances for part in parts]).cumsum(axis=1)[back]
        return {
            "remaining": draws["N"]
            - np.sum(sums < rng.random((len(sums), 1)) * sums[:, -1:], axis=1)
        }

    def future(self, draws: Params, data: FailureTimes, stats: Gaps) -> PredictiveProcess:
        left = draws if "remaining" in draws else self.derived_quantities(draws, data, stats, None)
        return Retrying(left["remaining"], draws["phi"], draws["p"])


class Retrying(RemovalPredictive):
    """A `Removal` whose paths count the failures of the fixes that did not work."""

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        left = binomial_thinning(self.remaining, -self.hazard(after), rng)
        gone = -np.diff(left, axis=0, prepend=self.remaining[None])
        step = self.hazard(np.diff(after, axis=0, prepend=0.0))
        # The lives that end within a step add up to nearly a gamma variable, matched by moments.
        within = special.gammainc(1, step)
        mean = np.nan_to_num(special.gammainc(2, step) / within)
        variance = np.nan_to_num(2 * special.gammainc(3, step) / within) - mean**2
        spread = np.where(variance > 0, variance / mean, 1.0)
        lives = left * step + rng.gamma(gone * mean / spread, spread)
        failures = gone + rng.poisson(np.minimum(lives * (1 / self.works - 1), 1e15))
        return SimulatedFuture(
            failures.cumsum(axis=0), -left * self.rate * mission, self.remaining - left
        )
