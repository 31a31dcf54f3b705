"""The interface of a model of failures, which adds forecasting to a likelihood."""

from abc import abstractmethod
from typing import cast

import numpy as np

from bayes_srm.models.core import protocols
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.likelihood import R, S
from bayes_srm.models.core.predictive import PredictiveProcess
from bayes_srm.models.core.specification import Draws, require_model
from bayes_srm.models.core.statistics import Bins
from bayes_srm.numerics.arrays import Array, Params, iter_draws


class Model(GenerativeModel[R, S]):
    """The base class of a model of failures.

    A model is an immutable value with a prior or a number for each parameter. A subclass declares
    its parameters and writes five methods: `sufficient_statistics`, `factors` and `draw_record`
    for the likelihood, and `moments` and `future` for the checks and forecasts. See
    docs/new-model.md.
    """

    def __init_subclass__(cls) -> None:
        if "summarize" in vars(cls):  # the name of this method in 0.3
            cls.sufficient_statistics = vars(cls)["summarize"]  # type: ignore[method-assign]
        super().__init_subclass__()

    @abstractmethod
    def moments(self, p: Params, data: R, bins: Bins) -> tuple[Array, Array]:
        """The mean and variance of each interval's new faults, given the earlier intervals."""

    @abstractmethod
    def future(self, draws: Params, data: R, stats: S) -> PredictiveProcess:
        """The process of failures after the record's end. Each of `draws` is a vector."""

    def fitted_mean(self, p: Params, data: R, bins: Bins) -> Array:
        """The fitted number of faults found by the end of each interval."""
        mean, _ = self.moments(p, data, bins)
        return mean.cumsum(axis=-1)

    def reported_quantities(
        self, draws: Params, data: R, stats: S, rng: np.random.Generator | None
    ) -> Draws:
        reported = super().reported_quantities(draws, data, stats, rng)
        if "intensity" not in reported:
            reported["intensity"] = self.future(reported, data, stats).intensity()
        for name, (count, factor) in protocols.per_size(self).items():
            reported[name] = reported[count] * factor
        return reported

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, Draws]:
        """A prior predictive record's failures per interval, and its `reported_quantities`."""
        record = cast(R, self.draw_record(p, design, rng))
        one_draw = {name: value[None] for name, value in p.items()}
        stats = self.sufficient_statistics(record)
        return record.failures_in(ends), self.reported_quantities(one_draw, record, stats, rng)

    def replicate_counts(
        self, draws: Params, data: R, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        """Posterior predictive failures per interval, with a row for each draw."""
        replicates = (self.draw_replicate(p, data, design, rng) for p in iter_draws(draws))
        return np.array([replicate.failures_in(ends) for replicate in replicates])


def check_single_record_model(model: object) -> None:
    """Refuse anything but a model of the failures in one record."""
    require_model(model)
    if isinstance(model, Model):
        return
    if isinstance(model, GenerativeModel):
        raise TypeError(f"{model.name} says nothing of failures. Pass a model of failures.")
    raise TypeError("A pool takes several records at once. Pass its inner model.")
