"""Priors from what a team knows."""

from bayes_srm.numerics.arguments import check_positive
from bayes_srm.priors.continuous import Gamma
from bayes_srm.priors.discrete import NegativeBinomial


def faults(size: float, density: tuple[float, float], mass: float = 0.9) -> NegativeBinomial:
    """A prior for N, from the software's size and a plausible range of its fault density.

    Parameters
    ----------
    size : float
        In any unit, such as thousands of lines.
    density : pair of float
        The least and the most faults for each unit of size that are plausible. They count all
        faults at the start of the test, found since or not.
    mass : float
        The probability of that range.

    Returns
    -------
    NegativeBinomial
        With `mass` from `size * low` to `size * high`. A range that is narrower than Poisson chance
        allows is taken to be that of the mean of N.

    Examples
    --------
    >>> faults(40, density=(2, 8)).quantile([0.05, 0.95]).round(-1).tolist()
    [80.0, 320.0]
    """
    size = check_positive("size", size)
    try:
        low, high = density
    except (TypeError, ValueError):
        raise ValueError(f"density must be a range, such as (2, 8), not {density!r}.") from None
    mean = Gamma.between(low, high, mass).scaled(size)
    try:
        return NegativeBinomial.between(size * low, size * high, mass)
    except ValueError:
        return NegativeBinomial(mean.alpha / mean.beta, mean.alpha)
