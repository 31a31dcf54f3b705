"""The posterior density of a model whose latent path a filter averages over."""

import numpy as np
from scipy import special

from bayes_srm.inference.bayesian.density import Density
from bayes_srm.models.core import protocols
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.protocols import HasLatentPath
from bayes_srm.numerics.arrays import Array, Params, Tensor, chunks
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.priors import Poisson
from bayes_srm.priors.continuous import normal_log_density
from bayes_srm.records import Record


class FilteredDensity(Density):
    """The filter needs N, so that is one more coordinate: the last, standardised given the rest."""

    def __init__(self, model: GenerativeModel, data: Record) -> None:
        assert isinstance(model, HasLatentPath)
        self.path_model: HasLatentPath = model
        names = [name for name in model.free if name != "N"]
        # Its prior has a narrow peak and a long tail, so its normal score is the coordinate.
        self.scored = [name for name in names if name == "wander"]
        super().__init__(model, data, [name for name in names if name not in self.scored])
        self.counted = model.has_total and "N" not in model.fixed
        self.center = np.append(self.center, [0.0] * (len(self.scored) + self.counted))
        self.guide: tuple[Tensor, Tensor] = (0.0, np.inf)  # the prior of log(faults left)
        if (prior := model.free.get("N")) and not prior.is_default:
            above = max(float(np.exp(prior.log_above(np.asarray(data.n_found - 1)))), 1e-9)
            left = prior.quantile(1 - above * np.array([0.84, 0.16])) - data.n_found
            low, high = np.log(np.maximum(left, 0) + np.array([0.2, 0.9]))
            self.guide = ((low + high) / 2, (high - low) / 2)

    def widths(self) -> Array:
        return np.append(super().widths(), np.ones(len(self.center) - len(self.names)))

    def _number(self, p: Params, z: Array) -> tuple[Array, Array]:
        """N at its coordinate, and that coordinate's log prior. The guesses cannot bias it."""
        found = self.data.n_found
        prior = self.priors.get("N")
        mean, sd = self.guide
        if (log_total := protocols.log_total(self.model, NUMPY, p)) is not None:
            prior = Poisson.unchecked(mu=np.exp(log_total))
            left = np.maximum(prior.mu - found, 0) + np.sqrt(prior.mu) / 2 + 0.5
            mean = np.log(left)
            sd = np.sqrt(prior.mu + 1) / left / 2
        log_left, own = self.path_model.guess_remaining(p, self.stats)
        precision = own + sd**-2
        u = np.minimum((own * log_left + mean * sd**-2) / precision + z / np.sqrt(precision), 34)
        number = found + np.floor(np.exp(u))
        assert prior is not None
        return number, np.where(
            u < 34, prior.log_density(number) + u - np.log(precision) / 2, -np.inf
        )

    def unfold(self, x: Array) -> tuple[dict[str, Array], dict[str, Array], Array]:
        p, pivoted, log_prior = super().unfold(x[:, : len(self.names)])
        for name, z in zip(self.scored, x.T[len(self.names) :, :, None], strict=False):
            p[name] = self.priors[name].quantile(special.ndtr(np.clip(z, -7, 7)))
            log_prior = log_prior + normal_log_density(z, 0.0, 1.0)
        if self.counted:
            p["N"], log_number = self._number(p, x[:, -1:])
            log_prior = log_prior + log_number
        return p, pivoted, log_prior

    def log_likelihood(self, p: Params) -> Array:
        return self.path_model.log_marginal(p, self.stats)

    def draws(self, x: Array, rng: np.random.Generator) -> dict[str, Array]:
        p = {k: np.broadcast_to(v, (len(x), 1))[:, 0] for k, v in self.unfold(x)[0].items()}
        parts = [
            self.path_model.draw_innovations({k: v[rows] for k, v in p.items()}, self.stats, rng)
            for rows in chunks(len(x), self.width)
        ]
        return p | {
            name: np.vstack([part[name] for part in parts]) for name in self.model.innovations
        }
