"""The priors that were learnt from real records, for each kind of record.

benchmarks/learn.py writes learnt.json, which also credits the records' sources.
"""

import json
from collections.abc import Mapping
from importlib import resources

import numpy as np

from bayes_srm.numerics.arrays import Array
from bayes_srm.priors import LogNormal, LogNormalMixture, NegativeBinomial, Prior
from bayes_srm.records.provenance import KINDS

_MOST_FAULTS = 1e8  # the prior on N is a power of N up to here
_CLEAR = 30.0  # a Bayes factor

_FILE = resources.files(__package__).joinpath("learnt.json")
VALUES: dict[str, dict[str, float]] = json.loads(_FILE.read_text(encoding="utf-8"))["values"]


def priors_of(v: Mapping[str, float]) -> dict[str, Prior]:
    """The priors of `Wandering(Burr())`, on a clock where the span has length 1."""
    calm = v["calm_share"], v["calm_mu"], v["calm_sigma"]
    return {
        "N": NegativeBinomial(_MOST_FAULTS * v["N_alpha"], v["N_alpha"]),
        **{k: LogNormal(v[f"{k}_mu"], v[f"{k}_sigma"]) for k in ("b", "c", "k", "burstiness")},
        "wander": LogNormalMixture(v["wander_mu"], v["wander_sigma"], *calm),
    }


def for_kind(kind: str | None) -> dict[str, Prior]:
    """Those for a kind of record, or for one whose kind is not known."""
    return priors_of(VALUES[kind or "any"])


def rival(kind: str, draws: Mapping[str, Array]) -> str | None:
    """Another kind that draws from under this one's priors favour by a clear Bayes factor."""
    priors = {k: for_kind(k) for k in KINDS}
    logs = {k: sum(priors[k][name].log_density(x) for name, x in draws.items()) for k in KINDS}
    factors = {k: np.mean(np.exp(log - logs[kind])) for k, log in logs.items()}
    best = max(factors, key=factors.__getitem__)
    return best if factors[best] > _CLEAR else None
