"""What an answer rests on: one model, a weighted mixture, or modules in series."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.inference.bayesian import integration
from bayes_srm.inference.bayesian.posterior import Stream, make_rng
from bayes_srm.models.core import protocols
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import PredictiveProcess, SimulatedFuture
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.records import Record
from bayes_srm.text.findings import describe_all

_ADDITIVE = ("N", "remaining", "intensity")


def _gather(parts: Sequence[Array], rows: Sequence[Array]) -> Array:
    """Put each part's columns in their places among the draws."""
    return np.concatenate(parts, axis=-1)[..., np.argsort(np.concatenate(rows))]


def _whole(path: SimulatedFuture) -> tuple[Array, Array, Array]:
    return path.failures, path.log_reliability, path.gone


class _Mixture(PredictiveProcess):
    """Each draw follows one of several outlooks."""

    def __init__(self, parts: list[PredictiveProcess], rows: Sequence[Array]) -> None:
        self.parts = parts
        self.rows = rows
        if all(part.remaining is not None for part in parts):
            self.remaining = self._each(lambda part: part.remaining)

    def _each(self, ask: Callable[[PredictiveProcess], Any]) -> Array:
        return _gather([ask(part) for part in self.parts], self.rows)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        paths = [_whole(part.path(after, mission, rng)) for part in self.parts]
        return SimulatedFuture(*(_gather(field, self.rows) for field in zip(*paths, strict=True)))

    def intensity(self) -> Array:
        return self._each(lambda part: part.intensity())

    def log_reliability(self, mission: Tensor) -> Array:
        return self._each(lambda part: part.log_reliability(mission))

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        return self._each(lambda part: part.reliability_after(after, mission))

    def prob_reliable(self, after: Array, mission: Tensor, target: float) -> Array:
        return self._each(lambda part: part.prob_reliable(after, mission, target))

    def prob_few_remaining(self, after: Array, limit: int) -> Array:
        return self._each(lambda part: part.prob_few_remaining(after, limit))

    def mean_failures(self, after: Array) -> Array:
        return self._each(lambda part: part.mean_failures(after))


class _Series(PredictiveProcess):
    """Modules that all run together, and are independent given the draw."""

    def __init__(self, parts: list[PredictiveProcess]) -> None:
        self.parts = parts
        if all(part.remaining is not None for part in parts):
            self.remaining = np.sum([np.asarray(part.remaining) for part in parts], axis=0)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        paths = [_whole(part.path(after, mission, rng)) for part in self.parts]
        return SimulatedFuture(*(np.sum(field, axis=0) for field in zip(*paths, strict=True)))

    def intensity(self) -> Array:
        return np.sum([part.intensity() for part in self.parts], axis=0)

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        return np.prod([part.reliability_after(after, mission) for part in self.parts], axis=0)

    def mean_failures(self, after: Array) -> Array:
        return np.sum([part.mean_failures(after) for part in self.parts], axis=0)


@dataclasses.dataclass(frozen=True)
class Ensemble:
    """A mixture of named members with draws of one shape, or one member alone."""

    members: dict[str, FittedModel]
    seed: int
    weights: Sequence[float] = (1.0,)
    time_scale: float = 0.0  # of further testing, where the record is too short to suggest one

    @classmethod
    def of(cls, member: FittedModel) -> Self:
        return cls({member.model.name: member}, member.posterior.seed)

    @property
    def lead(self) -> FittedModel:
        """The member with the most weight."""
        return list(self.members.values())[int(np.argmax(self.weights))]

    @property
    def data(self) -> Record:
        return self.lead.data

    @property
    def length(self) -> float:
        """The time against which missions and further testing are sized."""
        return max(self.data.end, self.time_scale)

    @property
    def n_failures(self) -> int:
        return sum(data.n_failures for data in self.records.values())

    @functools.cached_property
    def rows(self) -> list[Array]:
        """The draws that each member supplies."""
        size = self.lead.posterior.size
        if len(self.members) == 1:
            return [np.arange(size)]
        owner = np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(size) + 0.5) / size)
        owner = make_rng(None, self.seed, Stream.MIXING).permutation(owner)
        return [np.flatnonzero(owner == index) for index in range(len(self.members))]

    @property
    def names(self) -> list[str]:
        """The quantities that all members share, with one meaning."""
        names = [
            name for name in self.lead.posterior.draws if name not in self.lead.model.innovations
        ]
        if len(self.members) == 1:
            return names
        return [k for k in _ADDITIVE if all(k in c.posterior.draws for c in self.members.values())]

    def without_total(self) -> list[str]:
        return [
            name
            for name, member in self.members.items()
            if "remaining" not in member.posterior.draws
        ]

    def need_total(self, what: str, advice: str = "Use") -> None:
        """Refuse a question about the faults left, where a model has no such number."""
        if lacking := self.without_total():
            raise ValueError(
                f"{what} needs a finite number of faults, and there is none under "
                f"{', '.join(lacking)}. {advice} a model with a total, such as that of "
                "srm.forecast."
            )

    def combine(self, ask: Callable[[FittedModel, Array], Array]) -> Array:
        """Ask each member about its draws, which are the last axis of the answer."""
        parts = [
            ask(member, rows) for member, rows in zip(self.members.values(), self.rows, strict=True)
        ]
        return self._joined(parts)

    def _joined(self, parts: list[Array]) -> Array:
        return _gather(parts, self.rows)

    def draws(self, name: str) -> Array:
        """The draws of a named quantity."""
        if name == "mtbf":
            with np.errstate(divide="ignore", over="ignore"):
                return 1 / self.draws("intensity")
        if name not in self.names:
            lacking = ", ".join(self.without_total())
            why = f" ({lacking} has no finite total)" if lacking and name in _ADDITIVE else ""
            raise ValueError(
                f"There is no quantity {name!r} here{why}. Choose from {[*self.names, 'mtbf']}, "
                "or pass an array of draws, such as .reliability(mission)."
            )
        return self.combine(lambda member, rows: member.posterior.draws[name][rows])

    def _efforts(self, effort: Effort) -> list[Effort]:
        """The plan for each member. In a mixture it goes to the models that take one."""
        takes = [bool(member.effort_range) for member in self.members.values()]
        return [effort if took or not any(takes) else None for took in takes]

    @property
    def records(self) -> dict[str, Record]:
        """The records, by the name of their module if there are several."""
        return {"": self.data}

    @property
    def dated(self) -> Record:
        """The record whose calendar further testing follows. Modules in series may share none."""
        days = {data.date(data.end) for data in self.records.values()}
        return self.data if len(days) == 1 else self.data.relabelled(start=None)

    @property
    def n_open(self) -> int | None:
        known = [data.n_open for data in self.records.values() if data.n_open is not None]
        return sum(known) if known else None

    @property
    def has_fixes(self) -> bool:
        """Whether the backlog can be forecast."""
        return len(self.records) == 1 and self.data.fixed is not None

    @property
    def fixing(self) -> FittedModel:
        if len(self.records) > 1:
            raise ValueError("Modules in series have a backlog each. Ask each: result[key].")
        return self.lead.fixing

    @property
    def doubts(self) -> list[str]:
        """The reader's cautions about the records."""
        return list(dict.fromkeys(text for data in self.records.values() for text in data.cautions))

    @property
    def has_latent_noise(self) -> bool:
        """Whether any model lets the failure rate leave its curve."""
        return any(member.model.has_latent_noise for member in self.members.values())

    def outlook(self, effort: Effort = None) -> PredictiveProcess:
        return self._unplanned if effort is None else self._planned(effort)

    @functools.cached_property
    def _unplanned(self) -> PredictiveProcess:
        return self._planned(None)

    def _planned(self, effort: Effort) -> PredictiveProcess:
        triples = zip(self.members.values(), self.rows, self._efforts(effort), strict=True)
        parts = [member.outlook(member.rows(r), plan) for member, r, plan in triples]
        return parts[0] if len(parts) == 1 else self._together(parts)

    def _together(self, parts: list[PredictiveProcess]) -> PredictiveProcess:
        return _Mixture(parts, self.rows)

    @property
    def unhedged(self) -> dict[str, FittedModel]:
        """The members whose curve the answer takes on trust."""
        return {} if len(self.members) > 1 or self.has_latent_noise else self.members

    def module(self, name: str) -> str:
        """The words that place a remark on one member."""
        return ""

    @property
    def effective_size(self) -> float:
        """How many independent draws they are worth, at most."""
        members = zip(self.members.values(), self.rows, strict=True)
        return sum(m.posterior.effective_size * len(rows) / m.posterior.size for m, rows in members)

    @property
    def can_refit(self) -> bool:
        """Whether every member knows all its priors, and needs no sampler."""
        return all(m.alone and integration.can_integrate(m.model) for m in self.members.values())

    def refit(self, data: Record | None = None, draws: int | None = None) -> Self:
        """What the same call would give for another record, or with other draws per chain."""
        members = {name: member.refit(data, draws) for name, member in self.members.items()}
        return dataclasses.replace(self, members=members)

    def assumptions(self, effort: Effort) -> list[str]:
        pairs = zip(self.members.values(), self._efforts(effort), strict=True)
        found = []
        for member, plan in pairs:
            if isinstance(member.model, protocols.UsesEffort):
                found += member.model.effort_cautions(member.data, plan)
        return [str(finding) for finding in describe_all(found)]


class Series(Ensemble):
    """Modules, each with a record of its own, that fail when any of them does."""

    @property
    def lead(self) -> FittedModel:
        """The module with the shortest test."""
        return min(self.members.values(), key=lambda member: member.data.end)

    @functools.cached_property
    def rows(self) -> list[Array]:
        return [np.arange(self.lead.posterior.size)] * len(self.members)

    @property
    def effective_size(self) -> float:
        return min(member.posterior.effective_size for member in self.members.values())

    @property
    def records(self) -> dict[str, Record]:
        return {name: member.data for name, member in self.members.items()}

    @property
    def unhedged(self) -> dict[str, FittedModel]:
        return {name: m for name, m in self.members.items() if not m.model.has_latent_noise}

    def module(self, name: str) -> str:
        return f"in {name}, "

    def _joined(self, parts: list[Array]) -> Array:
        return np.sum(parts, axis=0)

    def _together(self, parts: list[PredictiveProcess]) -> PredictiveProcess:
        return _Series(parts)
