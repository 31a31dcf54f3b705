"""The martingale estimators of Lloyd, Yip and Chan (1999)."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayes_srm.errors import DataError
from bayes_srm.models import Recapture, SeededRemoval
from bayes_srm.numerics.arguments import check_choice
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.records import Detections


class Estimate(NamedTuple):
    """An estimate of the number of real faults, and its standard error."""

    N: float
    se: float


def _optimal(data: Detections, removal: bool) -> float:
    """The root of (9) under the optimal weights, if it is not below the faults found."""
    new = data.new
    found = new.cumsum() - new
    marked = len(data.seeded) + (-((~new).cumsum() - ~new) if removal else found)

    def equation(n: float) -> float:
        return float(np.sum(np.where(new, marked / (n - found), -1.0) / (n - found + marked)))

    if equation(data.n_found) <= 0:
        return float(data.n_found)
    return float(optimize.brentq(equation, data.n_found, 1e15, maxiter=500))


@ignore_float_errors
def martingale(data: Detections, design: str = "removal", weights: str = "optimal") -> Estimate:
    """Estimate N from the order of the failures alone, so uneven testing does it no harm.

    Parameters
    ----------
    data : Detections
    design : {"removal", "recapture"}
    weights : {"optimal", "explicit"}
        "explicit", for removal only, is U S / K: the real faults found, times the seeds, over the
        seeds found.

    Returns
    -------
    Estimate
        `(N, se)`, the error by (13) for removal and (14) for recapture. N is never below the
        faults found, and is `inf` if no known fault failed.
    """
    check_choice("design", design, ("removal", "recapture"))
    removal = design == "removal"
    check_choice("weights", weights, ("optimal", "explicit") if removal else ("optimal",))
    model = SeededRemoval() if removal else Recapture()
    model.check_record(data)
    seeds = len(data.seeded)
    known = data.n_failures - data.n_found
    if removal and seeds == 0:
        raise DataError("Without seeds, removal has no martingale estimator. Use srm.mle.")
    if known == 0:
        return Estimate(np.inf, np.nan)
    if data.n_found == 0:
        return Estimate(0.0, np.nan)
    n = data.n_found * seeds / known if weights == "explicit" else _optimal(data, removal)
    if removal:
        share = data.n_failures / (n + seeds)
        variance = n * (1 + n / seeds) * (1 - share) / share
    else:
        point = {"N": n, "phi": data.n_failures / ((n + seeds) * data.end)}
        variance = np.linalg.inv(model.expected_information(point, data))[0, 0]  # type: ignore[arg-type]
    return Estimate(n, float(np.sqrt(variance)))
