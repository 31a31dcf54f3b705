"""`Wandering` as it was in 0.3, so that the fits saved then answer as they did."""

import json
from importlib import resources
from typing import Self

import numpy as np

from bayes_srm.models.core.clock import Clock
from bayes_srm.models.wandering import learnt, time_axis
from bayes_srm.models.wandering.drift import Drift
from bayes_srm.models.wandering.model import Wandering
from bayes_srm.numerics.arrays import Array, Params
from bayes_srm.priors import Prior
from bayes_srm.records import Failures

_STEP = 0.05  # the width of every cell, in log(1 + time)
# A decision refits the model, so the default priors of that release are part of its answers.
_VALUES = json.loads(resources.files(__package__).joinpath("wandering03.json").read_text("utf-8"))


class Wandering03(Wandering):
    """It has no onset, even cells, and priors that know no calendar. Only `srm.load` makes one."""

    drift_process = Drift(youth=0.3, ou_sd=0.75, ou_rate=2.0)
    max_burst_variance = 100.0
    from_record = ("span",)

    @property
    def name(self) -> str:
        return f"Wandering({self.model.name})"

    def clock(self, data: Failures) -> Clock:
        return Clock.of(data)

    def _with_time_axis(self, data: Failures, past: object = None) -> Self:
        clock = Clock.of(data)
        arrivals = time_axis.Arrivals.of(data, clock)
        return self.replace(span=self.span or time_axis.estimate_span(arrivals, 0.0, clock.length))

    def prior_shares(self, data: Failures) -> None:
        return None

    def _learnt_priors(self, data: Failures) -> dict[str, Prior]:
        priors = learnt.priors_of(_VALUES[data.kind or "any"])
        return priors | {"b": priors["b"].scaled(1 / self._span)}

    def _cuts(self, data: Failures, clock: Clock) -> Array:
        # A sliver at the end joins the cell before it.
        steps = np.arange(1, np.log1p(clock.length / self._span) / _STEP - 0.3)
        return self._span * np.expm1(_STEP * steps)

    def noise_offsets(self, draws: Params) -> Array:
        """They follow from each draw's position, and from the first draw."""
        drift = draws["drift"]
        return np.arange(len(drift)) + int(abs(drift[:1, 0].sum()) * 1e6)
