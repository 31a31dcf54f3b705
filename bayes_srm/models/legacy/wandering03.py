"""`Wandering` as it was in 0.3, so that the fits saved then answer as they did."""

import numpy as np

from bayes_srm.models.wandering.model import Wandering
from bayes_srm.numerics.arrays import Array, Params


class Wandering03(Wandering):
    """Only `srm.load` makes one."""

    @property
    def name(self) -> str:
        return f"Wandering({self.model.name})"

    def noise_offsets(self, draws: Params) -> Array:
        """They follow from each draw's position, and from the first draw."""
        drift = draws["drift"]
        return np.arange(len(drift)) + int(abs(drift[:1, 0].sum()) * 1e6)
