"""Designs in which known faults, seeded or already found, reveal the failure rate."""

from abc import abstractmethod

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.statistics import Exposure
from bayes_srm.models.curves.exponential import log_share
from bayes_srm.models.fault_count.base import FaultCount, RemovalPredictive, first_failures, repeats
from bayes_srm.numerics.arrays import Array, Params, iter_draws
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Detections, Record


class _Labelled(FaultCount[Detections]):
    """A design that records the fault behind each failure."""

    records = (Detections,)
    design_options = ("seeds",)

    @abstractmethod
    def _known_exposure(self, seeds: int, clock: Array, new: Array, failed: Array) -> Array:
        """The running time for which found and seeded faults could fail."""

    @abstractmethod
    def _repeats(self, first: Array, phi: float, end: float, rng: np.random.Generator) -> Array:
        """How often each fault fails again after its first failure."""

    @abstractmethod
    def _counts(self, firsts: Array, hazards: Array, rng: np.random.Generator) -> Array:
        """The failures per interval, given the first failures in each."""

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, dict[str, Array]]:
        hazards = p["phi"] * np.diff(ends, prepend=0.0)
        shares = [*np.exp(log_share(NUMPY, 1.0, hazards.cumsum() - hazards, hazards)), 0.0]
        real, seeds = (rng.multinomial(int(k), shares) for k in (p["N"], design.seeds))
        left = np.asarray(real[-1])
        extra = {"remaining": left, "intensity": RemovalPredictive(left, p["phi"]).intensity()}
        return self._counts((real + seeds)[:-1], hazards, rng), extra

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
        if data.n_failures == 0 or data.end > clock[-1]:
            clock = np.append(clock, data.end)
            new = np.append(new, 0)
            failed = np.append(failed, 0)
        exposure = self._known_exposure(len(data.seeded), clock, new, failed)
        return Exposure(new.cumsum(), failed.cumsum(), exposure, clock, np.zeros(len(clock)))

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        if design.ends is not None:
            raise ValueError(f"{self.name} records exact times. Give end=, not ends=.")
        real, seeds = (first_failures(k, p["phi"], design.end, rng) for k in (p["N"], design.seeds))
        seeded = [f"s{i + 1}" for i in range(design.seeds)]
        labels = np.array([f"f{i + 1}" for i in range(len(real))] + [*rng.permutation(seeded)])
        first = np.concatenate([real, seeds])
        again = self._repeats(first, p["phi"], design.end, rng)
        return design.detections(first, again, labels[: len(first)], seeded, rng)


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
        if (again := ~data.first | (data.weights > 1)).any():
            index = int(again.argmax())
            raise DataError(
                f"faults[{index}] repeats {data.faults[index]!r}, but {self.name} removes a fault "
                "at its first failure. Use models.Recapture."
            )

    def _known_exposure(self, seeds: int, clock: Array, new: Array, failed: Array) -> Array:
        return (clock * failed).cumsum() + (seeds - (failed - new).cumsum()) * clock

    def _repeats(self, first: Array, phi: float, end: float, rng: np.random.Generator) -> Array:
        return np.zeros(len(first), int)

    def _counts(self, firsts: Array, hazards: Array, rng: np.random.Generator) -> Array:
        return firsts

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

    def _known_exposure(self, seeds: int, clock: Array, new: Array, failed: Array) -> Array:
        return (new.cumsum() + seeds) * clock

    def _repeats(self, first: Array, phi: float, end: float, rng: np.random.Generator) -> Array:
        return rng.poisson(phi * (end - first))

    def _counts(self, firsts: Array, hazards: Array, rng: np.random.Generator) -> Array:
        again = [repeats(*pair, rng) for pair in zip(firsts, hazards, strict=True)]
        return firsts + again + rng.poisson((firsts.cumsum() - firsts) * hazards)

    def expected_failures(self, n: float, phi: float, data: Detections) -> float:
        return (n + len(data.seeded)) * phi * data.end
