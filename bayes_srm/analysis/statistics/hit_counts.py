"""What repeated hits tell of the faults' sizes."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_srm.errors import DataError, near_match
from bayes_srm.inference.frequentist.mle import mle
from bayes_srm.models import UnequalFaults
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.model import Model
from bayes_srm.numerics.arrays import Array, Params, ignore_float_errors, iter_draws
from bayes_srm.records import Detections, Record

_REJECTED = 0.01


def _by_counts(data: Record) -> Record:
    """Without times and seeds, which the sizes of real faults do not need."""
    hits = data.hit_counts()
    return data if hits is None else Detections.from_counts(hits, data.end)


def reject_equal(data: Record) -> bool:
    """The likelihood-ratio test of no spread, which lies on the edge of its range."""
    hits = data.hit_counts()
    if data.n_found < 2 or (data.n_failures if hits is None else hits.sum()) == data.n_found:
        return False
    free, alike = (mle(UnequalFaults(spread=s), _by_counts(data), integer=False) for s in (None, 0))
    gain = max(free.log_likelihood - alike.log_likelihood, 0)
    return bool(special.ndtr(-np.sqrt(2 * gain)) < _REJECTED)


def hits_of(data: Record, labels: Iterable[Any]) -> Array:
    """The hits of some found faults, by their labels."""
    if not isinstance(data, Detections):
        raise DataError("unfixed= needs a record that labels its faults. Use srm.Detections.")
    real = [label for label, new in zip(data.faults, data.new, strict=True) if new]
    known = dict(zip(real, data.hit_counts(), strict=True))
    wanted = dict.fromkeys(labels)
    for label in (label for label in wanted if label not in known):
        hint = near_match(str(label), map(str, real)) or f" Its labels start {real[:5]}."
        raise DataError(f"The record has no real fault {label!r}.{hint}")
    return np.array([known[label] for label in wanted], np.int64)


class Spectrum(NamedTuple):
    """The faults by their number of hits, in classes: as seen, and a row per replicate."""

    least: Array  # the fewest hits in each class: 1, 2, 3, 5, 9...
    seen: Array
    replicates: Array

    @classmethod
    @ignore_float_errors
    def of(
        cls, model: Model, data: Record, draws: Params, rng: np.random.Generator
    ) -> "Spectrum | None":
        hits = data.hit_counts()
        if hits is None or hits.sum() == data.n_found:
            return None
        least = np.append(1, 2 ** np.arange(np.log2(hits.max()) + 1) + 1).astype(np.int64)

        def classes(counts: Any) -> Array:
            return np.bincount(np.searchsorted(least, counts, "right") - 1, minlength=len(least))

        design = Design.of(_by_counts(data))
        made = [classes(model.draw_record(p, design, rng).hit_counts()) for p in iter_draws(draws)]
        return cls(least, classes(hits), np.array(made))

    def tail_chance(self) -> float:
        """The chance that a replicate strays as far from the replicates' middle as the record."""
        middle = np.sqrt(self.replicates).mean(axis=0)
        seen, made = (
            ((np.sqrt(x) - middle) ** 2).sum(axis=-1) for x in (self.seen, self.replicates)
        )
        return float(np.mean(made >= seen))
