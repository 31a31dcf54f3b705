"""Large-sample errors of the MLE: the inverse Fisher information, and the delta method."""

from collections.abc import Callable

import numpy as np

from bayes_srm.inference.frequentist.likelihood import ProfileLikelihood
from bayes_srm.inference.frequentist.maximum import UNIDENTIFIED, Maximum
from bayes_srm.models.core.mle_protocols import HasExpectedInformation
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.numerics.search import derivatives, whiten

_HESSIAN_STEP = 0.02  # in standard errors
_MIN_EIGENVALUE = 1e-13  # with a unit diagonal, a matrix counts as singular from here down


@ignore_float_errors
def covariance_matrix(
    likelihood: ProfileLikelihood, maximum: Maximum, information: str | None
) -> Array:
    """The inverse of the Fisher information, with a row and a column for each free parameter.

    Entries are NaN for a parameter at an edge, and throughout if there is no inverse.
    `information` is "expected", "observed", or None for the expected one where it has a formula.
    """
    size = len(likelihood.names)
    covariance = np.full((size, size), np.nan)
    names = [name for name in likelihood.names if _has_standard_error(likelihood, maximum, name)]
    all_finite = np.isfinite(list(maximum.params.values())).all()
    if not names or not all_finite or likelihood.data.n_failures == 0:
        return covariance

    matrix = _fisher_information(likelihood, maximum, names, information)
    # The parameters differ greatly in size, so scale the matrix to a unit diagonal first.
    root_diagonal = np.sqrt(np.diag(matrix))
    scale = np.outer(root_diagonal, root_diagonal)
    scaled = matrix / scale
    if np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > _MIN_EIGENVALUE:
        indices = [likelihood.names.index(name) for name in names]
        covariance[np.ix_(indices, indices)] = np.linalg.inv(scaled) / scale
    return covariance


def delta_method(
    function: Callable[[dict[str, float]], Array],
    p: dict[str, float],
    names: list[str],
    covariance: Array,
) -> Array:
    """The standard errors of a vector function of the parameters: sqrt(diag(J C J')).

    J is its Jacobian at `p`, by central differences, and C is the covariance of the parameters in
    `names`. Those with no finite variance are treated as constants.
    """
    estimate = function(p)
    usable = np.flatnonzero(np.isfinite(np.diag(covariance)))
    if names and len(usable) == 0:
        return estimate * np.nan
    gradients = np.zeros((len(usable), len(estimate)))
    for row, index in enumerate(usable):
        name = names[index]
        scale = np.sqrt(covariance[index, index])
        if p[name] != 0:
            scale = min(scale, abs(p[name]))
        step = 1e-5 * scale
        below = function(p | {name: p[name] - step})
        above = function(p | {name: p[name] + step})
        gradients[row] = (above - below) / (2 * step)
    usable_covariance = covariance[np.ix_(usable, usable)]
    return np.sqrt(np.sum(gradients * (usable_covariance @ gradients), axis=0))


def _has_standard_error(likelihood: ProfileLikelihood, maximum: Maximum, name: str) -> bool:
    if name not in maximum.edges:
        return True
    # N at its lower bound keeps the papers' formula, since their simulations include such records.
    return name == likelihood.count_name and maximum.edges[name] != UNIDENTIFIED


def _fisher_information(
    likelihood: ProfileLikelihood, maximum: Maximum, names: list[str], information: str | None
) -> Array:
    """The expected or the observed information on the parameters in `names`."""
    model = likelihood.model
    if information != "observed" and isinstance(model, HasExpectedInformation):
        p = likelihood.params(maximum.point.position)
        expected = model.expected_information(p, likelihood.data)
        if expected is not None:
            indices = [list(model.parameters).index(name) for name in names]
            return expected[np.ix_(indices, indices)]
    if information == "expected":
        raise ValueError(
            f"{model.name} has no formula for the expected information. Use information='observed'."
        )
    return _observed_information(likelihood, maximum, names)


def _observed_information(
    likelihood: ProfileLikelihood, maximum: Maximum, names: list[str]
) -> Array:
    """Minus the Hessian of the log-likelihood with respect to the parameters.

    The gradient g and the Hessian H are found with respect to the coordinates u. By the chain
    rule, the Hessian with respect to the parameters p(u) is (H - diag(g p'' / p')) / outer(p', p').
    """
    position = maximum.point.position
    held = {name: coordinate for name, coordinate in position.items() if name not in names}
    u = np.array([position[name] for name in names])

    def log_likelihood(coordinates: Array) -> Array:
        return likelihood.evaluate(names, coordinates, held)

    # Differences are taken along the principal axes of the likelihood, and then mapped back to u.
    steps = _HESSIAN_STEP * whiten(log_likelihood, u, step=_HESSIAN_STEP, widest=1.0)
    gradient_in_steps, hessian_in_steps = derivatives(log_likelihood, u, steps)
    inverse_steps = np.linalg.inv(steps)
    gradient = gradient_in_steps @ inverse_steps
    hessian = inverse_steps.T @ hessian_in_steps @ inverse_steps

    dp_du, d2p_du2 = _transform_derivatives(likelihood, names, u)
    corrected = hessian - np.diag(gradient * d2p_du2 / dp_du)
    return -corrected / np.outer(dp_du, dp_du)


def _transform_derivatives(
    likelihood: ProfileLikelihood, names: list[str], coordinates: Array
) -> tuple[Array, Array]:
    """The first and second derivatives of each parameter with respect to its coordinate."""
    step = 1e-4
    offsets = np.array([-step, 0, step])
    values = [
        likelihood.to_parameter(name, coordinate + offsets)
        for name, coordinate in zip(names, coordinates, strict=True)
    ]
    below, middle, above = np.array(values).T
    first = (above - below) / (2 * step)
    second = (above - 2 * middle + below) / step**2
    return first, second
