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


def _optimal_estimate(data: Detections, removal: bool) -> float:
    """The root N of the estimating equation (9) with optimal weights; at least the faults found.

    Just before each failure, U real faults are still unknown, and M known ("marked") faults can
    fail. The failure adds M / U / (U + M) to the equation if its fault is new, and otherwise
    -1 / (U + M).
    """
    is_new = data.new
    is_marked = ~is_new
    found_before = is_new.cumsum() - is_new
    if removal:
        seeds_removed = is_marked.cumsum() - is_marked
        marked = len(data.seeded) - seeds_removed
    else:
        marked = len(data.seeded) + found_before

    def equation(n_faults: float) -> float:
        unknown = n_faults - found_before
        terms = np.where(is_new, marked / unknown, -1.0) / (unknown + marked)
        return float(np.sum(terms))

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
    allowed_weights = ("optimal", "explicit") if removal else ("optimal",)
    check_choice("weights", weights, allowed_weights)
    model = SeededRemoval() if removal else Recapture()
    model.check_record(data)
    seeds = len(data.seeded)
    marked_failures = data.n_failures - data.n_found
    if removal and seeds == 0:
        raise DataError("Without seeds, removal has no martingale estimator. Use srm.mle.")
    if marked_failures == 0:
        return Estimate(np.inf, np.nan)
    if data.n_found == 0:
        return Estimate(0.0, np.nan)

    if weights == "explicit":
        n_faults = data.n_found * seeds / marked_failures
    else:
        n_faults = _optimal_estimate(data, removal)
    if removal:
        share_found = data.n_failures / (n_faults + seeds)
        variance = n_faults * (1 + n_faults / seeds) * (1 - share_found) / share_found
    else:
        p = {"N": n_faults, "phi": data.n_failures / ((n_faults + seeds) * data.end)}
        information = model.expected_information(p, data)
        variance = np.linalg.inv(information)[0, 0]  # type: ignore[arg-type]
    return Estimate(n_faults, float(np.sqrt(variance)))
