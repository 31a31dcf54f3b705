"""The maximum likelihood estimate as a user meets it."""

import functools
import sys
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_srm._console import printable
from bayes_srm.errors import warn
from bayes_srm.inference.frequentist import information as fisher
from bayes_srm.inference.frequentist import wilks
from bayes_srm.inference.frequentist.bootstrap import Bootstrap
from bayes_srm.inference.frequentist.likelihood import Point, ProfileLikelihood
from bayes_srm.inference.frequentist.maximum import maximum
from bayes_srm.inference.interval import Interval
from bayes_srm.models.core import protocols
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.mle_protocols import HasReferenceModel
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.specification import require_model
from bayes_srm.numerics.arguments import check_choice, check_durations, check_probability
from bayes_srm.numerics.arrays import Array, Seed, ignore_float_errors
from bayes_srm.records import Record

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("wilks", "wald", "bootstrap", "studentized")
_REMARKS = {
    "boundary": "The maximum lies on the boundary of the parameters' range.",
    "infinite": "No finite point is the maximum; the values are those of the limit.",
    "unidentified": "The record does not identify the parameters shown as nan.",
    "local": "Tied times make the likelihood unbounded; this is its regular, local maximum.",
}
_UNFINISHED = (
    "The likelihood still rises where the search ends, so the values show where it is heading, and "
    "its maximum is higher than the log-likelihood stated."
)


class MLE:
    """The maximum likelihood estimate, with its intervals. Made by `srm.mle`.

    Besides the parameters, a quantity's `name` may be "intensity", "mtbf", "reliability" with a
    `mission`, and, where the total is finite, "N" and "remaining". For a growth curve those two
    count the expected number of faults left.

    Attributes
    ----------
    params, se : mapping
        Estimates and standard errors by name. Diverging parameters are `inf` or 0, and
        unidentified ones `nan`.
    finite : bool
        False where no finite point is the maximum.
    status : {"interior", "boundary", "infinite", "unidentified", "local"}
    log_likelihood, aic : float
        From the record's full log density, constants included.
    cautions : tuple of str
        Those of the record.
    """

    @ignore_float_errors
    def __init__(self, model: Model, data: Record, integer: bool) -> None:
        self.model = model
        self.data = data
        self.integer = integer
        self._like = ProfileLikelihood(model, data)
        self._best = maximum(self._like, integer)
        if (
            model.uses_importance_sampling
        ):  # its likelihood is dear, and an interval needs few digits
            self._like.tolerance = 1e-4
        self._ends: dict[tuple[str, int, float], tuple[float, Point]] = {}
        self._extremes: dict[tuple[str, float | None, int, float], float] = {}
        self.cautions = data.cautions
        self.finite = self._best.finite
        self.status = self._best.status
        self.log_likelihood = float(self._best.log_likelihood)
        self.aic = 2 * len(self._like.names) - 2 * self.log_likelihood

    @property
    def params(self) -> Mapping[str, float]:
        return MappingProxyType(self._best.params)

    @property
    def se(self) -> Mapping[str, float]:
        errors = dict(zip(self._like.names, np.sqrt(np.diag(self._matrix)).tolist(), strict=True))
        return MappingProxyType({name: errors.get(name, 0.0) for name in self.params})

    def covariance(self, information: str | None = None) -> "pd.DataFrame":
        """The covariance matrix of the free parameters, as a DataFrame.

        Parameters
        ----------
        information : {"expected", "observed"}, optional
            The default, also behind `se`, is the expected information where it has a formula.
        """
        import pandas as pd

        return pd.DataFrame(self._covariance(information), self._like.names, self._like.names)

    def reliability(self, mission: ArrayLike) -> Any:
        """The plug-in chance of no failure in `mission`, which may be an array."""
        lengths = check_durations("mission", mission)
        values = np.array([self.estimate("reliability", mission=m) for m in lengths.ravel()])
        return values if lengths.ndim else float(values[0])

    @ignore_float_errors
    def estimate(self, name: str, *, mission: float | None = None) -> float:
        """The plug-in value of a quantity."""
        if name in self.params:
            return self.params[name]
        if name == "mtbf":
            return float(1 / np.float64(self.estimate("intensity")))
        value = float(self._quantity(name, mission)(self._vectors(self.point))[0])
        certain = self.data.n_failures == 0 and self.log_likelihood > -1e-6
        if certain and name in ("intensity", "reliability"):
            value = 0.0  # however the parameters make a quiet record certain, nothing fails
        if name == "reliability":
            return float(np.exp(-value))
        content = self.params.get(self.model.scale_parameter or "", 0.0)
        if name != "intensity" and not np.isfinite(content):
            return content
        if (
            name != "intensity"
            and (cause := protocols.unidentified_total(self.model)) in self._best.edges
        ):
            return {1: np.inf, 0: np.nan}.get(self._best.edges[cause or ""], value)
        return round(value) if self._whole(name) else value

    @ignore_float_errors
    def error(
        self, name: str, *, mission: float | None = None, information: str | None = None
    ) -> float:
        """The standard error of a quantity, by the delta method."""
        matrix = self._covariance(information)
        names = self._like.names
        if name in self.params:
            return float(np.sqrt(matrix[(names.index(name),) * 2])) if name in names else 0.0
        g = self._quantity(name, mission)
        error = self.delta(lambda point: g(self._vectors(point)), information).item()
        return error * (self.estimate(name, mission=mission) if name == "reliability" else 1)

    def interval(
        self,
        name: str,
        level: float = 0.95,
        method: str = "wilks",
        *,
        side: str = "both",
        random_seed: Seed = None,
        mission: float | None = None,
        information: str | None = None,
    ) -> Interval:
        """A confidence interval, cut off at the quantity's range: N is never below those found.

        Parameters
        ----------
        name : str
            The quantity.
        level : float
        method : {"wilks", "wald", "bootstrap", "studentized"}
            The likelihood-ratio interval, the normal one, or the percentile or studentized
            bootstrap with 2,000 replicates. Only Wilks's exists when the MLE is infinite.
        side : {"both", "upper", "lower"}
            "upper" gives an upper bound alone; the other end is then that of the range.
        random_seed : int, optional
            For the bootstrap.
        mission : float, optional
            For "reliability".
        information : {"expected", "observed"}, optional
            For "wald".

        Returns
        -------
        Interval
            The named tuple `(lower, upper)`. The upper end may be `inf`.
        """
        check_choice("method", method, _METHODS)
        z = special.ndtri(self.tails(level, side))
        if method == "wilks":
            ends = [
                self._wilks(name, mission, value) if np.isfinite(value) else value for value in z
            ]
            return self.confine(name, np.array(ends), level, side, "Wilks")
        if method == "wald":
            self._need_finite("A normal interval")
            error = self.error(name, mission=mission, information=information)
            center = self.estimate(name, mission=mission)
            return self.confine(name, center + np.nan_to_num(z) * error, level, side, "Wald")
        self.estimate(name, mission=mission)  # refuses a wrong name before the long wait
        boot = self.bootstrap(random_seed=random_seed)
        if boot.infinite_share > (1 - level) / 2:
            warn([
                f"{boot.infinite_share:.0%} of the bootstrap replicates have no finite MLE and are "
                "left out, so the interval is too short. Prefer method='wilks'."
            ])  # fmt: skip
        kind = "percentile" if method == "bootstrap" else method
        return boot.interval(name, level, kind, side=side, mission=mission)

    def bootstrap(self, replicates: int = 2000, random_seed: Seed = None) -> Bootstrap:
        """Refit records simulated from the estimate, under the record's own design."""
        self._need_finite("The bootstrap")
        return Bootstrap.of(
            self, lambda record: MLE(self.model, record, self.integer), replicates, random_seed
        )

    @ignore_float_errors
    def profile(self, name: str, values: Any) -> Array:
        """The profile log-likelihood of a free parameter at each of `values`."""
        check_choice("name", name, self._like.names)
        point = self._best.point
        heights = []
        for u in np.atleast_1d(self._like.coordinate(name, np.asarray(values, float))):
            possible = not np.isnan(u) and (name != self._like.count or u >= 0)
            if possible:
                point = self._like.maximize({name: u}, [point.u, self._best.point.u])
                point = self._like.from_within(point, name)
            heights.append(point.value if possible else -np.inf)
        return np.array(heights)

    # What the rest of the package uses

    @functools.cached_property
    def point(self) -> dict[str, float]:
        """Finite parameters that do as well as the estimate, even where that is a limit."""
        point = {k: float(v) for k, v in self._like.params(self._best.point.u).items()}
        content = self.model.scale_parameter or ""
        exact = self._like.count == content or self.params.get(content) == 0
        return point | (
            {content: self.params[content]} if exact and np.isfinite(self.params[content]) else {}
        )

    def delta(
        self, f: Callable[[dict[str, float]], Array], information: str | None = None
    ) -> Array:
        """The delta-method standard errors of a vector function of the parameters."""
        matrix = self._covariance(information)
        names = self._like.names
        center = f(self.point)
        regular = np.flatnonzero(np.isfinite(np.diag(matrix)))
        if names and not len(regular):
            return center * np.nan
        slopes = np.zeros((len(regular), len(center)))
        for row, index in enumerate(regular):
            key = names[index]
            value = self.point[names[index]]
            step = 1e-5 * min(np.sqrt(matrix[index, index]), abs(value) or np.inf)
            low, high = (f(self.point | {key: value + h}) for h in (-step, step))
            slopes[row] = (high - low) / (2 * step)
        return np.sqrt(np.sum(slopes * (matrix[np.ix_(regular, regular)] @ slopes), axis=0))

    @ignore_float_errors
    def bounded(self, name: str) -> bool:
        """Whether a free parameter's 95% Wilks interval has an upper end."""
        floor = self.log_likelihood - special.ndtri(0.975) ** 2 / 2
        if self._best.edges.get(name) == 1 or np.isinf(floor):
            return bool(np.isfinite(self.params[name]))
        return self._like.falls(self._like.walk(self._best.point, name, 1, floor)[1], name)

    @staticmethod
    def tails(level: float, side: str) -> Array:
        """The cumulative probabilities of an interval's two ends."""
        check_choice("side", side, ("both", "upper", "lower"))
        miss = 1 - check_probability("level", level)
        tails = {"both": (miss / 2, 1 - miss / 2), "upper": (0, level), "lower": (miss, 1)}
        return np.array(tails[side], float)

    def confine(self, name: str, ends: Array, level: float, side: str, kind: str) -> Interval:
        """An interval within the quantity's range, whose open side is that of the range."""
        least, most = (0.0, 1.0) if name == "reliability" else (0.0, np.inf)
        if name in self._like.names:
            least = self._like.limit(name, -1)
            most = self._like.limit(name, 1)
        elif name in self.params:
            least = most = self.params[name]
        elif (base := protocols.per_size(self.model).get(name, (name, 1.0)))[0] == "N":
            least = self.data.n_found * base[1]
        lower, upper = np.clip(ends, least, most).tolist()
        pair = (least if side == "upper" else lower, most if side == "lower" else upper)
        if kind == "Wilks" and self._whole(name):
            pair = tuple(round(end) if np.isfinite(end) else end for end in pair)  # type: ignore[assignment]
        return Interval(*pair, level, kind if side == "both" else f"one-sided {kind}")

    @functools.cached_property
    @ignore_float_errors
    def remark(self) -> str | None:
        """What to know about an irregular maximum."""
        if (
            not self.finite
            and self.log_likelihood < np.inf
            and self._like.confined(self._best.point)
        ):
            return _UNFINISHED
        return _REMARKS.get(self.status)

    def _whole(self, name: str) -> bool:
        return self.integer and "N" in self.params and name in ("N", "remaining")

    def _need_finite(self, what: str) -> None:
        if not self.finite:
            raise ValueError(f"{what} needs a finite MLE, and there is none. Use method='wilks'.")

    @functools.cached_property
    def _matrix(self) -> Array:
        return fisher.covariance(self._like, self._best, None)

    def _covariance(self, information: str | None) -> Array:
        check_choice("information", information, (None, "expected", "observed"))
        if information is None:
            return self._matrix
        return fisher.covariance(self._like, self._best, information)

    @staticmethod
    def _vectors(point: Mapping[str, float]) -> dict[str, Array]:
        return {name: np.array([value], float) for name, value in point.items()}

    def _quantity(self, name: str, mission: float | None) -> wilks.Quantity:
        """A quantity as a function of the parameters; for reliability, minus its log."""
        model = self.model
        data = self.data
        stats = self._like.stats
        totals = ["N", "remaining", *protocols.per_size(model)] if model.has_total else []
        check_choice(
            "name", name, dict.fromkeys([*self.params, *totals, "intensity", "mtbf", "reliability"])
        )
        if name == "mtbf":
            return lambda p: 1 / model.reported_quantities(p, data, stats, None)["intensity"]
        if name != "reliability":
            return lambda p: model.reported_quantities(p, data, stats, None)[name]
        if mission is None:
            raise ValueError("Reliability is that of a mission. Give mission=, its length.")
        length = float(check_durations("mission", mission))
        return lambda p: -model.future(p, data, stats).log_reliability(length)

    def _end(self, name: str, sign: int, drop: float) -> tuple[float, Point]:
        if (name, sign, drop) not in self._ends:
            end = wilks.parameter_end(self._like, self._best, self.integer, name, sign, drop)
            self._ends[name, sign, drop] = end
        return self._ends[name, sign, drop]

    @ignore_float_errors
    def _wilks(self, name: str, mission: float | None, z: float) -> float:
        """The end at which the signed root of the likelihood ratio statistic is z."""
        if name == "mtbf":
            return float(1 / np.float64(self._wilks("intensity", None, -z)))
        sign = 1 if z > 0 else -1
        drop = round(z**2 / 2, 12)
        if drop == 0 or (name in self.params and name not in self._like.names):
            return self.estimate(name, mission=mission)
        if name in self.params:
            return self._end(name, sign, drop)[0]
        g = self._quantity(name, mission)
        counted = name not in ("intensity", "reliability")
        content = self.model.scale_parameter or ""
        if counted and self._like.count and not self.model.has_unlabelled_repeats:
            end = self._end(content, sign, drop)[0]
            return float(g(self._vectors(self.point | {content: end}))[0])
        if counted and sign > 0:
            causes = {content, protocols.unidentified_total(self.model) or ""} & set(
                self._like.names
            )
            if any(self._end(k, 1, drop)[0] == self._like.limit(k, 1) for k in causes):
                return np.inf
        starts = [self._end(key, way, drop)[1] for key in self._like.names for way in (-1, 1)]
        way = -sign if name == "reliability" else sign
        key = (name, mission, sign, drop)
        if key not in self._extremes:
            points = [self._best.point, *starts]
            floor = self.log_likelihood - drop
            self._extremes[key] = wilks.quantity_end(
                self._like, points, self.integer, g, way, floor
            )
        end = self._extremes[key]
        return float(np.exp(-end)) if name == "reliability" else end

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        head = f"MLE of {self.model.name}: {values}; log-likelihood {self.log_likelihood:.6g}."
        lines = [head, self.remark, *(f"Caution: {text}" for text in self.cautions)]
        return printable("\n".join(filter(None, lines)), sys.stdout)


def mle(model: Model, data: Record, *, integer: bool = True) -> MLE:
    """Find the maximum likelihood estimate. Priors are ignored, and fixed values respected.

    Parameters
    ----------
    model : model
    data : record
    integer : bool
        Whether N must be a whole number.

    Returns
    -------
    MLE

    Examples
    --------
    >>> import bayes_srm as srm
    >>> srm.mle(srm.models.JelinskiMoranda(), srm.datasets.load("ntds").until(250)).interval("N")
    95% Wilks (26, 94)
    """
    require_model(model)
    if not isinstance(model, GenerativeModel):
        raise TypeError(
            f"{model.name} has no MLE of its own. Fit it with srm.fit, where each record's result "
            "has its separate .mle."
        )
    reference = model.reference_model() if isinstance(model, HasReferenceModel) else model
    return MLE(reference.resolve(data), data, integer)
