"""The likelihood over unbounded, unit-free coordinates, and its profiles."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.marginalization import log_density
from bayes_srm.models.core.mle_protocols import HasConditionalMLE
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.scale import INTENSITY_SCALE
from bayes_srm.models.core.specification import lower_bound_parameter
from bayes_srm.models.core.statistics import n_terms
from bayes_srm.numerics.arrays import Array, Params, Tensor, chunks
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.numerics.search import climb, peaks
from bayes_srm.numerics.transforms import bound, unbound
from bayes_srm.priors.base import RANGES
from bayes_srm.records import Record

FAR = 25.0  # a coordinate this far out stands for the edge of the parameter's range
_BOX = 45.0  # the other coordinates may have to go further to keep up
_SLOWEST = -250.0  # and a rate further still, under a small power
_LEVEL = -5.0  # below this a parameter may be too near 0 for a search to feel its slope


class Point(NamedTuple):
    """Coordinates of the free parameters, and the log-likelihood there."""

    u: dict[str, float]
    value: float


class _ScaleMLE(NamedTuple):
    """The conditional MLE of a Poisson process's scale parameter: a = n / H."""

    model: Likelihood

    def mle_solvable(self, stats: Any) -> str | None:
        return self.model.scale_parameter if self.model.scale_form == INTENSITY_SCALE else None

    def mle_solve(self, p: Params, stats: Any) -> tuple[Array, Array]:
        factors = self.model.factors(NUMPY, p, stats)
        hazard = np.where(factors.hazard > 1e-200, factors.hazard, np.nan)  # too near underflow
        value = factors.found / hazard
        return value, INTENSITY_SCALE.log_likelihood(NUMPY, value, factors)


class ProfileLikelihood:
    """The likelihood of one record under one model.

    Coordinates are logs or logits of parameters in units of the record's length. That of N is
    log(N - n + 1), so it has a floor at 0.
    """

    def __init__(self, model: Model, data: Record) -> None:
        self.model = model
        self.data = data
        self.stats = model.sufficient_statistics(data)
        self.names = list(model.free)
        self.fixed = model.fixed
        self.parameter_scales = model.parameter_scales(data)
        self.supports = {name: spec.support for name, spec in model.parameters.items()}
        self.count = next((k for k in self.names if self.supports[k] == "count"), None)
        self.tolerance = 1e-11  # of a search, in log-likelihood
        self.fewest = model.min_faults(data)
        self._order = [(k, floor) for k in self.names if (floor := lower_bound_parameter(model, k))]
        self._solver = model if isinstance(model, HasConditionalMLE) else _ScaleMLE(model)
        self._solvable = self._solver.mle_solvable(self.stats)
        self._width = n_terms(self.stats)

    def value(self, name: str, u: Tensor) -> Tensor:
        """The parameter at a coordinate."""
        if name == self.count:
            return self.fewest + np.expm1(u)
        return self.parameter_scales[name] * bound(RANGES[self.supports[name]], u)

    def coordinate(self, name: str, value: Tensor) -> Tensor:
        """The coordinate of a parameter's value."""
        if name == self.count:
            return np.log1p(value - self.fewest)
        return unbound(RANGES[self.supports[name]], value / self.parameter_scales[name])

    def edge(self, name: str, sign: int, reach: float = FAR) -> float:
        """The coordinate that stands for one end of a parameter's range."""
        return 0.0 if name == self.count and sign < 0 else sign * reach

    def limit(self, name: str, sign: int) -> float:
        """The parameter at one end of its range."""
        return float(self.value(name, self.edge(name, sign, np.inf)))

    def center(self, name: str) -> float:
        """Where the search for a parameter looks first. The user's priors play no part."""
        spec = self.model.parameters[name]
        if spec.role == "scale":
            return float(np.log1p(self.data.n_found))
        return float(unbound(RANGES[spec.support], spec.default.median))  # type: ignore[attr-defined]

    def params(self, u: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """All parameters at the given coordinates."""
        return self.fixed | {name: self.value(name, x) for name, x in u.items()}

    def __call__(self, names: Sequence[str], x: Array, held: Mapping[str, float]) -> Array:
        """The log-likelihood at rows of coordinates. A parameter left out takes its best value."""
        values = np.empty(len(x))
        for rows in chunks(len(x), self._width):
            u: dict[str, Tensor] = {**held, **{k: x[rows, i, None] for i, k in enumerate(names)}}
            if len(u) < len(self.names):
                value = self._solver.mle_solve(self.params(u), self.stats)[1]
            else:
                value = log_density(self.model, NUMPY, self.params(u), self.stats)
            for name, floor in self._order:
                value = value - 1e4 * np.maximum(u[floor] - u[name], 0) ** 2
            values[rows] = value[..., 0]
        values[~(values < np.inf)] = -np.inf
        return values

    def searched(self, held: Mapping[str, float]) -> list[str]:
        """The free parameters that are neither held nor known in closed form."""
        return [name for name in self.names if name not in held and name != self._solvable]

    def box(self, names: Sequence[str]) -> tuple[Array, Array]:
        """The bounds of the search."""
        slow = [self.model.parameters[name].role == "rate" for name in names]
        lower = np.where(slow, _SLOWEST, [self.edge(name, -1, _BOX) for name in names])
        return lower, np.full(len(names), _BOX)

    def maximize(
        self, held: Mapping[str, float], near: Sequence[Mapping[str, float]] = (), starts: int = 4
    ) -> Point:
        """The profile: the best point with some coordinates held, from `near` or from a scan."""
        names = self.searched(held)

        def f(x: Array) -> Array:
            return self(names, x, held)

        if not names:
            x = np.empty(0)
            value = float(f(np.empty((1, 0)))[0])
        elif near and len(names) > 1:
            guesses = np.clip([[u[name] for name in names] for u in near], *self.box(names))
            x, value = climb(f, guesses[f(guesses).argmax()], *self.box(names), self.tolerance)
        else:
            center = np.array([self.center(name) for name in names])
            x, value = peaks(f, center, *self.box(names), starts, self.tolerance)[0]
        u = {**held, **dict(zip(names, x.tolist(), strict=True))}
        if len(u) < len(self.names) and (name := self._solvable):
            best = self._solver.mle_solve(self.params(u), self.stats)[0]
            u[name] = float(np.clip(self.coordinate(name, best), -700, 700).item())
        return Point(u, value)

    def whole(self, point: Point, held: Mapping[str, float]) -> Point:
        """The best point with a whole N, given the best with a continuous one."""
        name = self.count
        if name is None or name in held or point.u[name] >= FAR:
            return point
        below = np.floor(self.value(name, point.u[name]) + 1e-9)
        options = [float(self.coordinate(name, n)) for n in (below, below + 1)]
        first, second = (self.maximize({**held, name: u}, [point.u]) for u in options)
        return first if first.value >= second.value else second

    def from_within(self, point: Point, name: str) -> Point:
        """A point of a profile, or a better one. No search leaves the level edge of a range."""
        held = {name: point.u[name]}
        within = {k: self.center(k) for k in self.searched(held) if point.u[k] < _LEVEL}
        fresh = self.maximize(held, [point.u | within]) if within else point
        return max(point, fresh, key=lambda p: p.value)

    def confined(self, point: Point, *fixed: str) -> bool:
        """Whether the search's own bounds, not the data, hold a profile down."""
        held = {name: point.u[name] for name in fixed}
        names = self.searched(held)
        x = np.array([point.u[name] for name in names])
        lower, upper = self.box(names)
        if not ((x < 0.98 * lower) | (x > 0.98 * upper)).any():
            return False
        # On a narrow ridge no coordinate gains alone, so all search again with more room.
        freed = climb(lambda x: self(names, x, held), x, 1.1 * lower, 1.1 * upper, 1e-5)
        return freed.value > point.value + 0.01

    def walk(self, start: Point, name: str, sign: int, floor: float) -> tuple[Point, Point | None]:
        """Follow a profile outward until it falls below `floor`.

        Returns the last point above the floor, and the first below it, or None at the edge.
        """
        before = start
        inside = start
        step = 0.25
        edge = self.edge(name, sign)
        slow = start.u[name] < edge < 0 and self.model.parameters[name].role == "rate"
        if slow and start.u.get(self.model.scale_parameter or "", FAR) < FAR:
            edge = max(start.u[name] - 4, _SLOWEST)  # with so few faults, the rate is at no limit
        while (edge - inside.u[name]) * sign > 0:
            at = inside.u[name] + sign * min(step, abs(edge - inside.u[name]))
            pace = (at - inside.u[name]) / ((inside.u[name] - before.u[name]) or np.inf)
            ahead = {k: u + pace * (u - before.u[k]) for k, u in inside.u.items()}
            point = self.maximize({name: at}, [inside.u, ahead])
            if not point.value >= floor and len(self.searched({name: at})) > 1:
                point = max(point, self.maximize({name: at}, starts=2), key=lambda p: p.value)
            if not point.value >= floor:
                return inside, point
            before = inside
            inside = point
            step = min(2 * step, 4.0)
        return inside, None

    def falls(self, outside: Point | None, name: str) -> bool:
        """Whether the data brought a profile down at the point where `walk` stopped."""
        return outside is not None and not self.confined(outside, name)
