"""One model on one record, with its posterior."""

import dataclasses
import functools
from typing import cast

import numpy as np

from bayes_srm.analysis.statistics import hit_counts
from bayes_srm.analysis.statistics.trend import shows_growth
from bayes_srm.inference.bayesian import integration, nuts
from bayes_srm.inference.bayesian.posterior import Posterior, Stream
from bayes_srm.inference.frequentist.mle import MLE, mle
from bayes_srm.models import Fixing
from bayes_srm.models.core import protocols
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.predictive import PredictiveProcess
from bayes_srm.models.core.specification import Draws
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import Inspection, Record


@dataclasses.dataclass(frozen=True)
class FittedModel:
    """A model with its priors filled in, a record, and draws."""

    model: Model
    data: Record
    posterior: Posterior
    fixer: "Fixing | FittedModel" = Fixing()  # the model of fixing, or its fit

    @classmethod
    def quickest(cls, model: Model, data: Record, seed: int, draws: int = 1000) -> "FittedModel":
        """Fit on the grid where it serves, and by NUTS otherwise."""
        model = model.resolve(data)
        if integration.can_integrate(model):
            return cls(model, data, integration.sample(model, data, draws, 4, seed))
        return cls(model, data, nuts.sample(model, data, draws, 4, seed, False, {}))

    def refit(self, data: Record | None = None, draws: int | None = None) -> "FittedModel":
        """What the same call would give for another record, or with other draws per chain."""
        if not self.alone:
            raise ValueError("This fit's priors lie in a larger model. Sample that model again.")
        bare = self.model.unresolved()
        # A constant that differs from what the record would give was the user's choice.
        model = bare if bare.resolve(self.data) == self.model else self.model
        draws = draws or max(self.posterior.size // 4, 25)
        return self.quickest(model, data or self.data, self.posterior.seed, draws)

    @property
    def pooled(self) -> bool:
        """Whether it is one record of a pooled fit."""
        return self.posterior.pooled

    @property
    def alone(self) -> bool:
        """Whether the model's own priors are all that speak beside the record."""
        return self.posterior.population is None

    @functools.cached_property
    def mle(self) -> MLE:
        return mle(self.model, self.data)

    @functools.cached_property
    def bounded(self) -> bool:
        """Whether the record alone puts an upper limit on the number of faults."""
        content = self.model.scale_parameter
        if not self.data.in_time:
            return isinstance(self.data, Inspection) and self.data.overlap > 0
        if isinstance(self.model, protocols.HasBoundTest):
            return self.model.bounds_total(self.posterior.draws, self.data)
        if (
            self.model.has_latent_noise
            and "remaining" in self.posterior.draws
            and "N" not in self.model.fixed
        ):
            return shows_growth(self.data)
        if not self.model.has_total or content not in self.model.free:
            return self.model.has_total
        return self.mle.bounded(content or "")

    @functools.cached_property
    def fixing(self) -> "FittedModel":
        """The fit of the fixes. Given the failures, they tell nothing of the faults left."""
        if isinstance(self.fixer, FittedModel):
            return self.fixer
        # Half the draws do, since chance in the fixes far outweighs doubt in the parameters.
        return self.quickest(
            cast(Model, self.fixer),
            self.data,
            self.posterior.seed + 1,
            max(self.posterior.size // 8, 25),
        )

    @functools.cached_property
    def unequal_sizes(self) -> bool:
        """Whether the record's repeats reject the model's faults of one size."""
        return self.model.assumes_equal_rates and hit_counts.reject_equal(self.data)

    @functools.cached_property
    def spectrum(self) -> hit_counts.Spectrum | None:
        """The faults by their number of hits beside replicates, if the record has repeats."""
        return hit_counts.Spectrum.of(
            self.model, self.data, self.thinned(400), self.posterior.rng(Stream.REPLICATES)
        )

    @property
    def effort_range(self) -> dict[str, tuple[float, float]]:
        """The least and the most observed of each measure of effort that the model uses."""
        if isinstance(self.model, protocols.UsesEffort):
            return self.model.effort_range(self.data)
        return {}

    def outlook(self, draws: Draws, effort: Effort = None) -> PredictiveProcess:
        """The future for some of the draws."""
        if isinstance(self.model, protocols.UsesEffort):
            return self.model.planned_future(draws, self.data, effort)
        if effort is not None:
            raise ValueError(f"{self.model.name} takes no effort=. Wrap it in models.WithEffort.")
        return self.model.future(draws, self.data, self.model.sufficient_statistics(self.data))

    def rows(self, rows: Array | slice) -> Draws:
        """Some of the draws."""
        return {name: values[rows] for name, values in self.posterior.draws.items()}

    def thinned(self, most: int) -> Draws:
        """At most `most` draws, from all chains alike."""
        return self.rows(slice(None, None, int(np.ceil(self.posterior.size / most))))
