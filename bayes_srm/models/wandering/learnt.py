"""What `Adaptive` and `compare` have learnt from real records.

benchmarks/learn.py writes learnt.json, which also credits the records' sources.
"""

import json
from collections.abc import Mapping
from importlib import resources
from typing import NamedTuple, Self

from bayes_srm.models.wandering.dynamics import Constants
from bayes_srm.priors import Gamma, LogNormal
from bayes_srm.priors.continuous import SkewStudentT

# The shapes of the priors. They were chosen by cross-validation; the rest is fitted.
FADE_TAILS, STEADY_TAILS, WANDER_SHAPE = (1.5, 1.5), (1.5, 1.5), 12.0


class Learnt(NamedTuple):
    """Priors on a clock where the record has length 1, and how `compare` weighs its two models."""

    fade: SkewStudentT
    wander: Gamma
    burstiness: LogNormal
    constants: Constants
    steady_fade: SkewStudentT
    steady_log_odds: float  # before the record is seen
    steady_most: float  # the most weight that a record can earn it

    @classmethod
    def of(cls, values: Mapping[str, float]) -> Self:
        return cls(
            SkewStudentT(*FADE_TAILS, values["fade_mu"], values["fade_sigma"]),
            Gamma(WANDER_SHAPE, WANDER_SHAPE / values["wander_mean"]),
            LogNormal(values["burstiness_mu"], values["burstiness_sigma"]),
            Constants(*(values[name] for name in Constants._fields)),
            SkewStudentT(*STEADY_TAILS, values["steady_mu"], values["steady_sigma"]),
            values["steady_log_odds"],
            values["steady_most"],
        )


_FILE = resources.files(__package__).joinpath("learnt.json")
LEARNT = Learnt.of(json.loads(_FILE.read_text(encoding="utf-8"))["values"])
