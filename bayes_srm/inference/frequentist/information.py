"""The covariance of the MLE from the expected or the observed information."""

import numpy as np

from bayes_srm.inference.frequentist.likelihood import ProfileLikelihood
from bayes_srm.inference.frequentist.maximum import Maximum
from bayes_srm.models.core.mle_protocols import HasExpectedInformation
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.numerics.search import derivatives, whiten


def _observed(like: ProfileLikelihood, best: Maximum, names: list[str]) -> Array:
    """Minus the Hessian in the parameters, by way of the coordinates."""
    held = {k: u for k, u in best.point.u.items() if k not in names}
    x = np.array([best.point.u[name] for name in names])

    def f(points: Array) -> Array:
        return like(names, points, held)

    steps = 0.02 * whiten(f, x, step=0.02, widest=1.0)
    slope, bend = derivatives(f, x, steps)
    back = np.linalg.inv(steps)
    h = 1e-4
    low, mid, high = np.array(
        [like.value(k, x[i] + np.array([-h, 0, h])) for i, k in enumerate(names)]
    ).T
    speed = (high - low) / (2 * h)
    turn = (high - 2 * mid + low) / h**2
    hessian = back.T @ bend @ back - np.diag(slope @ back * turn / speed)
    return -hessian / np.outer(speed, speed)


@ignore_float_errors
def covariance(like: ProfileLikelihood, best: Maximum, information: str | None) -> Array:
    """A row and a column per free parameter; NaN for one at an edge, or where none exists."""
    result = np.full((len(like.names),) * 2, np.nan)
    # N at its floor keeps the papers' formula: their simulations include such records.
    names = [k for k in like.names if k not in best.edges or (k == like.count and best.edges[k])]
    if not names or not np.isfinite(list(best.params.values())).all() or not like.data.n_failures:
        return result
    matrix = None
    if information != "observed" and isinstance(like.model, HasExpectedInformation):
        matrix = like.model.expected_information(like.params(best.point.u), like.data)
    if matrix is not None:
        index = [list(like.model.parameters).index(name) for name in names]
        matrix = matrix[np.ix_(index, index)]
    elif information == "expected":
        raise ValueError(
            f"{like.model.name} has no formula for the expected information. "
            "Use information='observed'."
        )
    else:
        matrix = _observed(like, best, names)
    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    if np.isfinite(matrix / scale).all() and np.linalg.eigvalsh(matrix / scale)[0] > 1e-13:
        index = [like.names.index(name) for name in names]
        result[np.ix_(index, index)] = np.linalg.inv(matrix / scale) / scale
    return result
