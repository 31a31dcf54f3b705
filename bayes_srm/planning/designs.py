"""Which test design estimates the number of faults best for a budget.

The standard errors are the large-sample ones of Lloyd, Yip and Chan (1999), (12) and (14), and of
Das, Dewanji, Sobti and Chakraborty (2013), section 5. They are optimistic for a small N.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import optimize

from bayes_srm import models
from bayes_srm.models.core.design import Design
from bayes_srm.models.fault_count.base import information
from bayes_srm.numerics.arguments import check_integer, check_positive, is_number
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.records import Detections, validate
from bayes_srm.results.base import forecaster_of
from bayes_srm.results.single import Fit

if TYPE_CHECKING:
    import pandas as pd

# The range in which to look for a test's length, as log(phi * time).
_MIN_LOG_HAZARD = -40
_MAX_LOG_HAZARD = 6.5  # exp(phi * time), which the information needs, overflows soon after


class _TestDesign(ABC):
    @abstractmethod
    def failures(self, n: float, phi: float, end: float) -> float:
        """The expected number of failures by time `end`, from `n` faults of rate `phi` each."""


@dataclass(frozen=True)
class _SeededDesign(_TestDesign):
    seeds: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seeds", check_integer("seeds", self.seeds))

    def _empty_record(self, end: float) -> Detections:
        return Design(end, seeds=self.seeds).empty((Detections,))


class Removal(_SeededDesign):
    """Each fault is fixed at its first failure.

    Parameters
    ----------
    seeds : int
        The number of seeded faults.
    """

    def failures(self, n: float, phi: float, end: float) -> float:
        return models.SeededRemoval().expected_failures(n, phi, self._empty_record(end))


class Recapture(_SeededDesign):
    """Faults stay in place, and repeated failures are recognised.

    Parameters
    ----------
    seeds : int
        The number of seeded faults.
    """

    def failures(self, n: float, phi: float, end: float) -> float:
        return models.Recapture().expected_failures(n, phi, self._empty_record(end))


@dataclass(frozen=True)
class Periodic(_TestDesign):
    """Faults are fixed in rounds.

    Parameters
    ----------
    rounds : int or sequence of float
        The number of equally spaced rounds, or their times, which are stretched to the budget.
    """

    rounds: Any

    def __post_init__(self) -> None:
        if is_number(self.rounds):
            object.__setattr__(self, "rounds", check_integer("rounds", self.rounds, 1))
        else:
            object.__setattr__(self, "rounds", tuple(validate.interval_ends(self.rounds).tolist()))

    def failures(self, n: float, phi: float, end: float) -> float:
        if is_number(self.rounds):
            boundaries = np.arange(self.rounds + 1)
        else:
            boundaries = np.append(0, self.rounds)
        boundaries = boundaries * end / boundaries[-1]
        # A fault that has not failed before a round starts fails at rate phi throughout it.
        lengths = np.diff(boundaries)
        survival = np.exp(-phi * boundaries[:-1])
        return float(n * phi * lengths @ survival)


def _planning_values(n: Any, phi: Any, fit: Fit | None) -> tuple[float, float]:
    """The N and phi to plan with: those given, or else the posterior medians of `fit`."""
    if fit is not None:
        if (rate := fit.model.constant_rate) is None:
            raise ValueError(
                f"Under {fit.model.name} a fault has no constant failure rate to plan with. "
                "Give N= and phi=, or a fit of JelinskiMoranda."
            )
        ensemble = forecaster_of(fit)
        n = float(np.median(ensemble.draws("remaining"))) if n is None else n
        phi = float(np.median(ensemble.draws(rate))) if phi is None else phi
        if n == 0:
            raise ValueError("The fit most likely leaves no fault to count. Give N= yourself.")
    if n is None or phi is None:
        raise ValueError("Give the guesses N= and phi=, or an earlier fit=.")
    return check_positive("N", n), check_positive("phi", phi)


def _default_designs(n: float) -> list[_TestDesign]:
    seed_counts = sorted({round(n * share) for share in (0, 0.1, 0.5)})
    designs: list[_TestDesign] = [Removal(seeds) for seeds in seed_counts]
    designs += [Recapture(seeds) for seeds in seed_counts]
    designs += [Periodic(2), Periodic(10)]
    return designs


def _time_for_failures(design: _TestDesign, n: float, phi: float, failures: float) -> float:
    """The test time that is expected to bring `failures`; NaN if none does."""

    def excess(log_hazard: float) -> float:
        return design.failures(n, phi, np.exp(log_hazard) / phi) - failures

    if excess(_MAX_LOG_HAZARD) > 0:
        log_hazard = optimize.brentq(excess, _MIN_LOG_HAZARD, _MAX_LOG_HAZARD)
        return np.exp(log_hazard) / phi
    return np.nan


def _standard_error(n: float, phi: float, end: float, failures: float) -> float:
    """The standard error of the MLE of N, with phi estimated too.

    For the Fisher information I on (N, phi), the variance is 1 / (I[0, 0] - I[0, 1]**2 / I[1, 1]).
    """
    matrix = information(n, phi, end, failures)
    precision = matrix[0, 0] - matrix[0, 1] ** 2 / matrix[1, 1]
    return np.maximum(precision, 0) ** -0.5


@ignore_float_errors
def rank(
    designs: Sequence[_TestDesign] | None = None,
    *,
    N: float | None = None,
    phi: float | None = None,
    fit: Fit | None = None,
    end: float | None = None,
    failures: float | None = None,
) -> "pd.DataFrame":
    """Rank test designs by the standard error of the MLE of N.

    Parameters
    ----------
    designs : sequence of Removal, Recapture and Periodic, optional
        Defaults to removal and recapture with 0%, 10% and 50% of seeds, and 2 and 10 rounds.
    N, phi : float, optional
        The guessed number of faults and failure rate per fault.
    fit : Fit, optional
        An earlier fit, whose median faults remaining and rate are the guesses.
    end, failures : float
        The budget, one or the other: test time, or the expected number of failures to handle.

    Returns
    -------
    pandas.DataFrame
        A row per design, the best first: end, failures, se, and efficiency, which is the best se
        divided by this one. A design that cannot bring that many failures has NaN.

    Examples
    --------
    >>> rank([Removal(), Recapture(seeds=40)], N=400, phi=1, end=1).se.round(1).to_dict()
    {'Recapture(seeds=40)': 22.2, 'Removal(seeds=0)': 54.2}
    """
    import pandas as pd

    n, phi = _planning_values(N, phi, fit)
    if (end is None) == (failures is None):
        raise ValueError("Give one budget: end=, a test time, or failures=, a number of failures.")
    if designs is None:
        designs = _default_designs(n)
    rows = {}
    for design in designs:
        if failures is None:
            time = check_positive("end", end)
        else:
            time = _time_for_failures(design, n, phi, check_positive("failures", failures))
        expected_failures = np.nan if np.isnan(time) else design.failures(n, phi, time)
        error = _standard_error(n, phi, time, expected_failures)
        rows[repr(design)] = (time, expected_failures, error)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["end", "failures", "se"])
    table["efficiency"] = table["se"].min() / table["se"]
    return table.sort_values("se")
