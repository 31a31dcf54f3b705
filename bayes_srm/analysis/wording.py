"""Numbers and outlooks in words, for people."""

import math
import textwrap
from collections.abc import Iterable

import numpy as np

from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.models.machinery.outlook import OutOfReachError
from bayes_srm.numerics.arrays import Array, quiet

UNBOUNDED = 0.05  # with this chance that failures never end, there is no 95% limit


def bullets(lines: Iterable[str], label: str = "Caution") -> list[str]:
    """Lines wrapped to 100 columns, each under a label."""
    return [textwrap.fill(f"{label}: {line}", 100, subsequent_indent="  ") for line in lines]


def _quantiles(counts: Array) -> list[float]:
    return np.quantile(counts, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()


def about(counts: Array) -> str:
    """The median of draws of a count, and their central 90%."""
    low, middle, high = _quantiles(counts)
    return f"about {middle:,.0f} (90% range {low:,.0f} to {high:,.0f})"


@quiet
def as_much_again(ensemble: Ensemble) -> str:
    """The failures to expect if the test goes on for as long again."""
    length, rng = ensemble.length, np.random.default_rng([ensemble.seed, 1])
    try:
        ahead = ensemble.outlook().path(np.array([[length]]), 0.0, rng).failures[0]
    except OutOfReachError as error:
        return f"Further failures could not be forecast. {error}"
    span = ensemble.data.span(length, named=True)
    return f"In as much testing again, {span}, expect {about(ahead).replace(' (', ' more failures (')}."


def unbounded(ensemble: Ensemble) -> str | None:
    """That the record sets no limit on the faults left, if the models allow for that and it does."""
    if "remaining" not in ensemble.names:
        return None
    endless = float(np.isinf(ensemble.draws("remaining")).mean())
    if endless < UNBOUNDED:
        return None
    return (
        f"The record cannot bound the faults left: the chance is {math.floor(endless * 100)}% "
        f"that testing like this never stops finding them. {as_much_again(ensemble)}"
    )


def faults_left(ensemble: Ensemble) -> str | None:
    """The faults left, or what can be said in their place."""
    if "remaining" not in ensemble.names:
        return None
    return unbounded(ensemble) or f"Faults left: {about(ensemble.draws('remaining'))}."


def own_curve(ensemble: Ensemble) -> str | None:
    """The caveat on a total that comes from textbook models alone."""
    if "remaining" not in ensemble.names or ensemble.wanders:
        return None
    return (
        "The interval for the faults left assumes this model's own curve. Real projects often "
        "stray from it and find more; the default, srm.compare, allows for that."
    )


def faults_left_figures(ensemble: Ensemble) -> dict[str, float] | None:
    """The median of the faults left and their central 90%, for a program to read."""
    if "remaining" not in ensemble.names:
        return None
    return dict(
        zip(("lower", "median", "upper"), _quantiles(ensemble.draws("remaining")), strict=True)
    )
