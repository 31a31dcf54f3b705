"""Models whose hazard depends on the failures so far and on the time since the last."""

from abc import abstractmethod

import numpy as np

from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.likelihood import S
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.predictive import OutOfReachError, PredictiveProcess, SimulatedFuture
from bayes_srm.models.core.statistics import Bins
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureTimes, Record


class Renewal(Model[FailureTimes, S]):
    """Independent gaps between failures. `earlier` counts the failures before a gap."""

    records = (FailureTimes,)

    @abstractmethod
    def log_hazard(self, xp: Backend, p: Params, earlier: Tensor, age: Tensor) -> Tensor:
        """Log of the failure rate at time `age` after the last failure."""

    @abstractmethod
    def risk(self, xp: Backend, p: Params, earlier: Tensor, age: Tensor) -> Tensor:
        """The hazard integrated from the last failure to `age`."""

    @abstractmethod
    def gap(self, p: Params, earlier: Tensor, risk: Array) -> Array:
        """The age at which the integrated hazard reaches `risk`."""

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        if design.ends is not None:
            raise ValueError(f"{self.name} records exact times. Give end=, not ends=.")
        times = np.zeros(1)
        while times[-1] <= design.end:
            check_simulation_size(len(times))
            earlier = len(times) - 1 + np.arange(len(times) + 63)
            gaps = self.gap(p, earlier, rng.standard_exponential(len(earlier)))
            times = np.append(times, times[-1] + gaps.cumsum())
        times = times[times <= design.end]
        self.risk(NUMPY, p, len(times) - 1, design.end - times[-1])  # refuses an age out of reach
        return FailureTimes(times[1:], design.end)

    def future(self, draws: Params, data: FailureTimes, stats: S) -> PredictiveProcess:
        outlook = RenewalPredictive(self, {name: draws[name] for name in self.parameters}, data)
        outlook.remaining = draws.get("remaining")
        return outlook

    def moments(self, p: Params, data: FailureTimes, bins: Bins) -> tuple[Array, Array]:
        whole = self.risk(NUMPY, p, np.arange(data.n_failures), data.gaps).cumsum(axis=-1)
        whole = np.concatenate([np.zeros((len(whole), 1)), whole], axis=-1)
        count = bins.found.astype(int)
        age = np.maximum(bins.ends - np.append(0.0, data.times)[count], 0)
        mean = np.diff(whole[:, count] + self.risk(NUMPY, p, count, age), axis=-1, prepend=0.0)
        return mean, mean


class RenewalPredictive(PredictiveProcess):
    """The future of a `Renewal` model, simulated one failure at a time."""

    def __init__(self, model: Renewal, p: Params, data: FailureTimes) -> None:
        self.model = model
        self.p = p
        self.found = data.n_failures
        self.age = data.quiet_tail

    def intensity(self) -> Array:
        return np.exp(self.model.log_hazard(NUMPY, self.p, self.found, self.age))

    def _log_reliability(self, count: Tensor, age: Tensor, mission: Tensor) -> Array:
        spent = self.model.risk(NUMPY, self.p, count, age)
        return spent - self.model.risk(NUMPY, self.p, count, age + mission)

    def log_reliability(self, mission: Tensor) -> Array:
        return self._log_reliability(self.found, self.age, mission)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        model = self.model
        p = self.p
        spent = model.risk(NUMPY, p, self.found, self.age)
        count = np.full(len(spent), self.found)
        last = np.full(len(spent), -self.age)
        coming = last + model.gap(p, count, spent + rng.standard_exponential(len(spent)))
        counts = []
        ages = []
        budget = 50_000 + 2 * self.found
        for time in after[:, 0]:
            due = np.flatnonzero(coming <= time if time > 0 else [])
            while len(due):
                if (budget := budget - 1) < 0:
                    raise OutOfReachError(
                        f"{model.name} is simulated one failure at a time, and {time:.4g} more "
                        "testing brings too many. Ask about a shorter time."
                    )
                count[due] += 1
                last[due] = coming[due]
                part = {name: values[due] for name, values in p.items()}
                coming[due] += model.gap(part, count[due], rng.standard_exponential(len(due)))
                due = due[coming[due] <= time]
            counts.append(count.copy())
            ages.append(time - last)
        reached = np.array(counts)
        return SimulatedFuture(
            reached - self.found, self._log_reliability(reached, np.array(ages), mission)
        )
