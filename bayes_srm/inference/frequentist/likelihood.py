"""The log-likelihood on an unconstrained scale, and its profiles.

Each free parameter has a *coordinate*: its log or logit, with time in units of the record's length.
The coordinate of a fault count N is log(N - n + 1), where n is the least N that the record allows,
so it has a floor at 0. A *position* maps parameters' names to their coordinates.

Throughout this package, a `direction` is -1 for the lower end of a range and 1 for the upper end,
and `held` gives the coordinates that a profile keeps constant.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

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

Position: TypeAlias = Mapping[str, float]

EDGE = 25.0  # a coordinate this far from 0 stands for the end of the parameter's range
_SEARCH_BOUND = 45.0  # with one coordinate at the edge, the best of the others may lie beyond it
_MIN_LOG_RATE = -250.0  # a rate that is raised to a small power may have to go further still
_FLAT_BELOW = -5.0  # below this, a parameter may be too near 0 for a search to detect a gradient
_MAX_EXPONENT = 700  # exp overflows a little above this
_MIN_HAZARD = 1e-200  # anything smaller is too near underflow to divide by
_ORDER_PENALTY = 1e4  # the weight of the quadratic penalty on parameters that are out of order
_FIRST_STEP = 0.25  # along a profile; each step doubles the one before
_LONGEST_STEP = 4.0


class Point(NamedTuple):
    """The coordinates of the free parameters, and the log-likelihood there."""

    position: dict[str, float]
    log_likelihood: float


def most_likely(*points: Point) -> Point:
    """The point with the highest log-likelihood; the first, if several tie."""
    return max(points, key=lambda point: point.log_likelihood)


class _ScaleMLE(NamedTuple):
    """The conditional MLE of a Poisson process's scale parameter: a = n / H.

    Here n is the number of failures, and H is their expected number when a = 1.
    """

    model: Likelihood

    def mle_solvable(self, stats: Any) -> str | None:
        return self.model.scale_parameter if self.model.scale_form == INTENSITY_SCALE else None

    def mle_solve(self, p: Params, stats: Any) -> tuple[Array, Array]:
        factors = self.model.factors(NUMPY, p, stats)
        hazard = np.where(factors.hazard > _MIN_HAZARD, factors.hazard, np.nan)
        scale = factors.found / hazard
        return scale, INTENSITY_SCALE.log_likelihood(NUMPY, scale, factors)


class ProfileLikelihood:
    """The log-likelihood of one record under one model, as a function of the coordinates.

    Attributes
    ----------
    names : list of str
        The free parameters.
    count_name : str or None
        The free parameter that counts faults (N), if there is one.
    tolerance : float
        A search stops when a step gains less log-likelihood than this.
    """

    def __init__(self, model: Model, data: Record) -> None:
        self.model = model
        self.data = data
        self.stats = model.sufficient_statistics(data)
        self.names = list(model.free)
        self.fixed = model.fixed
        self.parameter_scales = model.parameter_scales(data)
        self.supports = {name: spec.support for name, spec in model.parameters.items()}
        counts = (name for name in self.names if self.supports[name] == "count")
        self.count_name = next(counts, None)
        self.tolerance = 1e-11
        self.min_faults = model.min_faults(data)
        lower_bounds = {name: lower_bound_parameter(model, name) for name in self.names}
        self._ordered_pairs = [(lower, name) for name, lower in lower_bounds.items() if lower]
        self._solver = model if isinstance(model, HasConditionalMLE) else _ScaleMLE(model)
        self._closed_form_name = self._solver.mle_solvable(self.stats)
        self._n_terms = n_terms(self.stats)

    # Parameters and coordinates

    def to_parameter(self, name: str, coordinate: Tensor) -> Tensor:
        """The value of a parameter at a coordinate."""
        if name == self.count_name:
            return self.min_faults + np.expm1(coordinate)
        return self.parameter_scales[name] * bound(RANGES[self.supports[name]], coordinate)

    def to_coordinate(self, name: str, value: Tensor) -> Tensor:
        """The coordinate of a parameter's value."""
        if name == self.count_name:
            return np.log1p(value - self.min_faults)
        return unbound(RANGES[self.supports[name]], value / self.parameter_scales[name])

    def params(self, position: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The values of the parameters at a position, with the fixed ones added."""
        free = {name: self.to_parameter(name, coordinate) for name, coordinate in position.items()}
        return self.fixed | free

    def edge_coordinate(self, name: str, direction: int, distance: float = EDGE) -> float:
        """The coordinate that stands for one end of a parameter's range."""
        if name == self.count_name and direction < 0:
            return 0.0
        return direction * distance

    def range_end(self, name: str, direction: int) -> float:
        """The value of a parameter at one end of its range, such as 0 or infinity."""
        return float(self.to_parameter(name, self.edge_coordinate(name, direction, np.inf)))

    def initial_coordinate(self, name: str) -> float:
        """Where the search for a parameter looks first. The user's priors play no part."""
        spec = self.model.parameters[name]
        if spec.role == "scale":
            return float(np.log1p(self.data.n_found))
        median = spec.default.median  # type: ignore[attr-defined]
        return float(unbound(RANGES[spec.support], median))

    def searched_names(self, held: Position) -> list[str]:
        """The free parameters that are neither held nor known in closed form."""
        return [name for name in self.names if name not in held and name != self._closed_form_name]

    def search_bounds(self, names: Sequence[str]) -> tuple[Array, Array]:
        """The lowest and the highest coordinates that a search may try."""
        is_rate = [self._is_rate(name) for name in names]
        usual_lower = [self.edge_coordinate(name, -1, _SEARCH_BOUND) for name in names]
        lower = np.where(is_rate, _MIN_LOG_RATE, usual_lower)
        upper = np.full(len(names), _SEARCH_BOUND)
        return lower, upper

    def _is_rate(self, name: str) -> bool:
        return self.model.parameters[name].role == "rate"

    # Evaluation and maximisation

    def evaluate(self, names: Sequence[str], coordinates: Array, held: Position) -> Array:
        """The log-likelihood at each row of `coordinates`, which has a column for each name.

        The parameter that has a closed form may be left out. It then takes its conditional MLE.
        """
        result = np.empty(len(coordinates))
        for rows in chunks(len(coordinates), self._n_terms):
            position: dict[str, Tensor] = dict(held)
            for column, name in enumerate(names):
                position[name] = coordinates[rows, column, None]
            p = self.params(position)
            if len(position) < len(self.names):
                _, values = self._solver.mle_solve(p, self.stats)
            else:
                values = log_density(self.model, NUMPY, p, self.stats)
            for smaller, larger in self._ordered_pairs:
                violation = np.maximum(position[smaller] - position[larger], 0)
                values = values - _ORDER_PENALTY * violation**2
            result[rows] = values[..., 0]
        result[~(result < np.inf)] = -np.inf  # NaN and +inf count as impossible
        return result

    def maximize(
        self, held: Position, guesses: Sequence[Position] = (), n_starts: int = 4
    ) -> Point:
        """The profile likelihood: the best point that has the coordinates in `held`.

        The search is local, from the best of `guesses`. Without guesses, or in one dimension, it
        is global: a scan, followed in several dimensions by `n_starts` local searches.
        """
        names = self.searched_names(held)

        def objective(coordinates: Array) -> Array:
            return self.evaluate(names, coordinates, held)

        if not names:
            best = np.empty(0)
            log_likelihood = float(objective(np.empty((1, 0)))[0])
        elif guesses and len(names) > 1:
            lower, upper = self.search_bounds(names)
            starts = np.clip([[guess[name] for name in names] for guess in guesses], lower, upper)
            start = starts[objective(starts).argmax()]
            best, log_likelihood = climb(objective, start, lower, upper, self.tolerance)
        else:
            lower, upper = self.search_bounds(names)
            start = np.array([self.initial_coordinate(name) for name in names])
            maxima = peaks(objective, start, lower, upper, n_starts, self.tolerance)
            best, log_likelihood = maxima[0]
        position = {**held, **dict(zip(names, best.tolist(), strict=True))}
        if len(position) < len(self.names) and (name := self._closed_form_name):
            value, _ = self._solver.mle_solve(self.params(position), self.stats)
            coordinate = np.clip(self.to_coordinate(name, value), -_MAX_EXPONENT, _MAX_EXPONENT)
            position[name] = float(coordinate.item())
        return Point(position, log_likelihood)

    def round_count(self, point: Point, held: Position) -> Point:
        """The best point with an integer N, given the best point with a continuous N."""
        name = self.count_name
        if name is None or name in held or point.position[name] >= EDGE:
            return point

        def profile_at(count: float) -> Point:
            coordinate = float(self.to_coordinate(name, count))
            return self.maximize({**held, name: coordinate}, [point.position])

        count = np.floor(self.to_parameter(name, point.position[name]) + 1e-9)
        below = profile_at(count)
        above = profile_at(count + 1)
        return below if below.log_likelihood >= above.log_likelihood else above

    def restart_from_interior(self, point: Point, name: str) -> Point:
        """A point on the profile of `name`, or a better one at the same coordinate.

        The likelihood is flat near the lower end of a range, so a local search never leaves it.
        This searches again, with any parameters that lie there reset to their initial coordinates.
        """
        held = {name: point.position[name]}
        reset = {
            other: self.initial_coordinate(other)
            for other in self.searched_names(held)
            if point.position[other] < _FLAT_BELOW
        }
        if not reset:
            return point
        return most_likely(point, self.maximize(held, [point.position | reset]))

    def is_limited_by_bounds(self, point: Point, *held_names: str) -> bool:
        """Whether a point of a profile would be higher if the search had wider bounds."""
        held = {name: point.position[name] for name in held_names}
        names = self.searched_names(held)
        start = np.array([point.position[name] for name in names])
        lower, upper = self.search_bounds(names)
        near_bound = (start < 0.98 * lower) | (start > 0.98 * upper)
        if not near_bound.any():
            return False

        def objective(coordinates: Array) -> Array:
            return self.evaluate(names, coordinates, held)

        # On a narrow ridge no single coordinate can gain, so all of them are searched again.
        widened = climb(objective, start, 1.1 * lower, 1.1 * upper, tolerance=1e-5)
        return widened.value > point.log_likelihood + 0.01

    # Following a profile

    def bracket_crossing(
        self, start: Point, name: str, direction: int, cutoff: float
    ) -> tuple[Point, Point | None]:
        """Step along the profile of `name` until its log-likelihood falls below `cutoff`.

        Returns the last point at or above the cutoff, and the first point below it. The second is
        None if the profile reaches the edge of the range without crossing.
        """
        edge = self._last_coordinate(start, name, direction)
        previous = start
        inside = start
        step = _FIRST_STEP
        while (edge - inside.position[name]) * direction > 0:
            current = inside.position[name]
            target = current + direction * min(step, abs(edge - current))
            held = {name: target}
            extrapolated = _extrapolate(previous.position, inside.position, name, target)
            point = self.maximize(held, [inside.position, extrapolated])
            if not point.log_likelihood >= cutoff and len(self.searched_names(held)) > 1:
                # That search was local, so confirm the crossing with a global one.
                point = most_likely(point, self.maximize(held, n_starts=2))
            if not point.log_likelihood >= cutoff:
                return inside, point
            previous = inside
            inside = point
            step = min(2 * step, _LONGEST_STEP)
        return inside, None

    def is_true_crossing(self, outside: Point | None, name: str) -> bool:
        """Whether `bracket_crossing` found a crossing that is due to the data, not the bounds."""
        return outside is not None and not self.is_limited_by_bounds(outside, name)

    def _last_coordinate(self, start: Point, name: str, direction: int) -> float:
        """How far to follow a profile from `start`: to the edge, except for a very small rate."""
        edge = self.edge_coordinate(name, direction)
        if self._is_rate(name) and start.position[name] < edge < 0:
            scale_coordinate = start.position.get(self.model.scale_parameter or "", EDGE)
            if scale_coordinate < EDGE:
                # With a moderate number of faults, the rate is small but not on its way to 0.
                return max(start.position[name] - _LONGEST_STEP, _MIN_LOG_RATE)
        return edge


def _extrapolate(previous: Position, current: Position, name: str, target: float) -> Position:
    """Extend the line through two positions until the coordinate of `name` is `target`."""
    last_step = current[name] - previous[name]
    if last_step == 0:
        return current
    ratio = (target - current[name]) / last_step
    return {key: value + ratio * (value - previous[key]) for key, value in current.items()}
