"""The future of a release: the rest of its test, and then the field."""

import numpy as np

from bayes_srm.models.core.predictive import PredictiveProcess, SimulatedFuture
from bayes_srm.models.wandering.predictive import FutureHazard, UnboundedPredictive
from bayes_srm.numerics.arrays import Array, Tensor


class FieldPredictive(UnboundedPredictive):
    """The failures that customers will meet until the time `far`, by when all but none are left."""

    def __init__(self, hazard: FutureHazard, far: float, remaining: Array | None) -> None:
        super().__init__(hazard)
        self.far = far
        self.remaining = remaining

    def log_left(self, after: Tensor) -> Array:
        return np.log(self.expected(after, np.maximum(self.far - after, 0.0)))


class TwoPhases(PredictiveProcess):
    """One process until the release, which is `wait` from now, and another from then on."""

    remaining: Array

    def __init__(
        self, test: PredictiveProcess, wait: float, field: FieldPredictive, remaining: Array
    ) -> None:
        self.test = test
        self.wait = wait
        self.field = field
        self.remaining = remaining

    def _in_test(self, after: Tensor, length: Tensor) -> tuple[Array, Array]:
        """The start and the length of the part of a period that lies before the release."""
        start = np.minimum(after, self.wait)
        return start, np.minimum(after + length, self.wait) - start

    def _in_field(self, after: Tensor, length: Tensor) -> tuple[Array, Array]:
        """The same for the part after it, counted from the release."""
        start = np.maximum(after - self.wait, 0.0)
        return start, np.maximum(after + length - self.wait, 0.0) - start

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        # A stream of its own, so that a later horizon cannot change an earlier one's draws.
        field_rng = np.random.default_rng(rng.integers(2**63))
        test = self.test.path(*self._in_test(after, mission), rng)
        field = self.field.path(*self._in_field(after, mission), field_rng)
        failures = np.minimum(test.failures + field.failures, self.remaining)
        return SimulatedFuture(failures, test.log_reliability + field.log_reliability)

    def intensity(self) -> Array:
        return (self.test if self.wait else self.field).intensity()

    def log_reliability(self, mission: Tensor) -> Array:
        in_test = self.test.log_reliability(self._in_test(0.0, mission)[1])
        return in_test + self.field.log_reliability(self._in_field(0.0, mission)[1])

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        in_test = self.test.reliability_after(*self._in_test(after, mission))
        return in_test * self.field.reliability_after(*self._in_field(after, mission))

    def mean_failures(self, after: Array) -> Array:
        in_test = self.test.mean_failures(np.minimum(after, self.wait))
        return in_test + self.field.mean_failures(np.maximum(after - self.wait, 0.0))


class Accelerated(PredictiveProcess):
    """Further testing as it is, and missions that find a fault `factor` times as fast."""

    def __init__(self, test: PredictiveProcess, factor: Array) -> None:
        self.test = test
        self.factor = factor
        self.remaining = test.remaining

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        return self.test.path(after, mission * self.factor, rng)

    def intensity(self) -> Array:
        return self.test.intensity() * self.factor

    def log_reliability(self, mission: Tensor) -> Array:
        return self.test.log_reliability(mission * self.factor)

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        return self.test.reliability_after(after, mission * self.factor)

    def prob_reliable(self, after: Array, mission: Tensor, target: float) -> Array:
        return self.test.prob_reliable(after, mission * self.factor, target)

    def prob_few_remaining(self, after: Array, limit: int) -> Array:
        return self.test.prob_few_remaining(after, limit)

    def mean_failures(self, after: Array) -> Array:
        return self.test.mean_failures(after)
