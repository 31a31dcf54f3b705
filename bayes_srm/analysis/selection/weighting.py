"""Weights for models: from how they forecast later data."""

import functools
from collections.abc import Mapping

import numpy as np

from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.selection import scoring
from bayes_srm.models.core.model import Model

CUTS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
HORIZON = 0.2
NEGLIGIBLE = 0.01


def score(ensemble: Ensemble) -> float | None:
    """The mean CRPS of forecasts from each cut. None if the record is too short for any."""
    fitter = functools.partial(ensemble.refit, draws=250)
    data = ensemble.data
    scores = [
        scoring.crps(scoring.forecast(fitter, data, window), window.observed(data))
        for window in scoring.windows(data, CUTS, HORIZON)
    ]
    return float(np.mean(scores)) if scores else None


def by_score(models: Mapping[str, Model], scores: Mapping[str, float | None]) -> dict[str, float]:
    """Weights in two steps: within the smooth and the wandering models, then between the two.

    Models of one kind meet the same noise, so a gap in their scores is telling, and they are
    weighted sharply. A few calm forecasts cannot show that a project will stay calm, so the two
    kinds are weighted gently. Adding similar curves then cannot crowd the wandering ones out.
    """
    wanders = np.array([model.has_latent_noise for model in models.values()])
    # Errors below a hundredth of a log count are noise, and must not decide.
    errors = np.nan_to_num(np.array([scores[name] for name in models], float), nan=1.0) + 0.01
    weight = errors**-4
    for kind in np.unique(wanders):
        members = wanders == kind
        weight[members] /= weight[members] @ errors[members]  # they add up to 1 / their mean error
    weight[weight < min(NEGLIGIBLE * weight.sum(), weight.max())] = 0
    return dict(zip(models, (weight / weight.sum()).tolist(), strict=True))
