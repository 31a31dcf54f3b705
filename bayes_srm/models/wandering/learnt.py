"""The priors that were learnt from real records, for each kind of record.

benchmarks/learn.py writes learnt.json, which also credits the records' sources.
"""

import json
from collections.abc import Mapping
from importlib import resources

from bayes_srm.priors import LogNormal, LogNormalMixture, NegativeBinomial, Prior

_MOST_FAULTS = 1e8  # the prior on N is a power of N up to here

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
