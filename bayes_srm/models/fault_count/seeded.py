"""Designs in which known faults, seeded or already found, reveal the failure rate."""

from abc import abstractmethod

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.statistics import Exposure
from bayes_srm.models.curves.exponential import log_share
from bayes_srm.models.fault_count.base import (
    FaultCount,
    RemovalPredictive,
    draw_first_failures,
    draw_repeats,
)
from bayes_srm.numerics.arrays import Array, Params, iter_draws
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Detections, Record


class _Labelled(FaultCount[Detections]):
    """A design that records the fault behind each failure."""

    records = (Detections,)
    design_options = ("seeds",)

    @abstractmethod
    def _known_exposure(self, n_seeds: int, clock: Array, new: Array, failed: Array) -> Array:
        """At each step, the total time so far for which the found and seeded faults could fail.

        `clock` is the step's time, `new` its newly found real faults, and `failed` its failures.
        """

    @abstractmethod
    def _draw_repeats_per_fault(
        self, first_times: Array, phi: float, end: float, rng: np.random.Generator
    ) -> Array:
        """Draw how often each fault fails again between its first failure and `end`."""

    @abstractmethod
    def _draw_interval_counts(
        self, first_counts: Array, hazards: Array, rng: np.random.Generator
    ) -> Array:
        """Draw all failures per interval, given its first failures and one fault's hazard."""

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, dict[str, Array]]:
        hazards = p["phi"] * np.diff(ends, prepend=0.0)
        hazard_before = hazards.cumsum() - hazards
        # NumPy gives the last category whatever chance is left: that of not being found.
        chances = [*np.exp(log_share(NUMPY, 1.0, hazard_before, hazards)), 0.0]
        real_counts = rng.multinomial(int(p["N"]), chances)
        seed_counts = rng.multinomial(int(design.seeds), chances)
        first_counts = (real_counts + seed_counts)[:-1]
        remaining = np.asarray(real_counts[-1])
        intensity = RemovalPredictive(remaining, p["phi"]).intensity()
        counts = self._draw_interval_counts(first_counts, hazards, rng)
        return counts, {"remaining": remaining, "intensity": intensity}

    def replicate_counts(
        self, draws: Params, data: Detections, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        return np.array([self.draw_counts(p, design, ends, rng)[0] for p in iter_draws(draws)])

    def known_rate(
        self, draws: Params, data: Detections, hits: Array, rng: np.random.Generator
    ) -> Array:
        return len(hits) * draws["phi"]

    def exposure(self, data: Detections) -> Exposure:
        clock = data.times
        new = data.new.astype(float)
        failed = 1.0 * data.weights
        if data.n_failures == 0 or data.end > clock[-1]:  # add a step for the failure-free tail
            clock = np.append(clock, data.end)
            new = np.append(new, 0)
            failed = np.append(failed, 0)
        exposure = self._known_exposure(len(data.seeded), clock, new, failed)
        return Exposure(
            found=new.cumsum(),
            failures=failed.cumsum(),
            exposure=exposure,
            elapsed=clock,
            constant=np.zeros(len(clock)),
        )

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        if design.ends is not None:
            raise ValueError(f"{self.name} records exact times. Give end=, not ends=.")
        real_times = draw_first_failures(p["N"], p["phi"], design.end, rng)
        seed_times = draw_first_failures(design.seeds, p["phi"], design.end, rng)
        first_times = np.concatenate([real_times, seed_times])

        real_labels = [f"f{i + 1}" for i in range(len(real_times))]
        seed_labels = [f"s{i + 1}" for i in range(design.seeds)]
        # The seeds that are found are the first few in a random order.
        labels = np.array([*real_labels, *rng.permutation(seed_labels)])[: len(first_times)]

        repeats = self._draw_repeats_per_fault(first_times, p["phi"], design.end, rng)
        return design.detections(first_times, repeats, labels, seed_labels, rng)


class SeededRemoval(_Labelled):
    """Real and seeded faults fail at one rate, and each is removed at its first failure.

    Takes `Detections` with no repeated fault. Results count real faults only, and assume that the
    seeds are taken out before release. See Lloyd, Yip and Chan (1999), section 5.

    Parameters
    ----------
    N : prior or int, optional
        The number of real faults at the start.
    phi : prior or float, optional
        The failure rate of one fault, real or seeded.
    """

    def check_record(self, data: Detections) -> None:
        super().check_record(data)
        is_repeat = ~data.first | (data.weights > 1)
        if is_repeat.any():
            index = int(is_repeat.argmax())
            raise DataError(
                f"faults[{index}] repeats {data.faults[index]!r}, but {self.name} removes a fault "
                "at its first failure. Use models.Recapture."
            )

    def _known_exposure(self, n_seeds: int, clock: Array, new: Array, failed: Array) -> Array:
        removed_exposure = (clock * failed).cumsum()
        seeds_left = n_seeds - (failed - new).cumsum()
        return removed_exposure + seeds_left * clock

    def _draw_repeats_per_fault(
        self, first_times: Array, phi: float, end: float, rng: np.random.Generator
    ) -> Array:
        return np.zeros(len(first_times), int)

    def _draw_interval_counts(
        self, first_counts: Array, hazards: Array, rng: np.random.Generator
    ) -> Array:
        return first_counts

    def expected_failures(self, n: float, phi: float, data: Detections) -> float:
        return super().expected_failures(n + len(data.seeded), phi, data)


class Recapture(_Labelled):
    """Faults stay in place during the test, so that each can be met again.

    Takes `Detections`, with or without seeds. Results count real faults only, and assume that
    every found fault and seed is taken out before release. See Lloyd, Yip and Chan (1999),
    section 6.

    Parameters
    ----------
    N : prior or int, optional
        The number of real faults at the start.
    phi : prior or float, optional
        The failure rate of one fault, real or seeded.
    """

    assumes_equal_rates = True

    def _known_exposure(self, n_seeds: int, clock: Array, new: Array, failed: Array) -> Array:
        return (new.cumsum() + n_seeds) * clock

    def _draw_repeats_per_fault(
        self, first_times: Array, phi: float, end: float, rng: np.random.Generator
    ) -> Array:
        return rng.poisson(phi * (end - first_times))

    def _draw_interval_counts(
        self, first_counts: Array, hazards: Array, rng: np.random.Generator
    ) -> Array:
        repeats_of_new = [
            draw_repeats(n_found, hazard, rng)
            for n_found, hazard in zip(first_counts, hazards, strict=True)
        ]
        found_earlier = first_counts.cumsum() - first_counts
        repeats_of_earlier = rng.poisson(found_earlier * hazards)
        return first_counts + repeats_of_new + repeats_of_earlier

    def expected_failures(self, n: float, phi: float, data: Detections) -> float:
        return (n + len(data.seeded)) * phi * data.end
