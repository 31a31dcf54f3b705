"""What an answer about the unseen can rely on: the record, other records, or an informed prior."""

from collections.abc import Sequence

import numpy as np

from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.statistics.trend import laplace
from bayes_srm.inference.frequentist.mle import mle
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.priors.base import Prior
from bayes_srm.records import Record

NARROW = 15  # the widest ratio between the ends of an informed prior's central 90%
_ENDS = np.array([0.05, 0.95])


def _key_parameters(model: Specification) -> list[str]:
    """Those that set how many faults there are, or how fast they go."""
    specs = model.parameters.items()
    key = [name for name, spec in specs if spec.role != "shape" or spec.time_power == -1]
    return key or [name for name, spec in specs if spec.time_power]


def _prior_ends(member: FittedModel, name: str, prior: Prior) -> Array | None:
    """The central 90% of a prior; for N, of the part that the faults found leave possible."""
    least = member.data.n_found if prior.support == "count" else None
    known = member.posterior.prior
    if not member.alone:
        if not known or name not in known:
            return None
        possible = known[name] if least is None else np.maximum(known[name], least)
        return np.quantile(possible, _ENDS)
    if least is None:
        return prior.quantile(_ENDS)
    above = max(float(np.exp(prior.log_above(np.asarray(least - 1)))), 1e-9)
    return np.maximum(prior.quantile(1 - above * (1 - _ENDS)), least)


@ignore_float_errors
def is_informed(member: FittedModel, name: str) -> bool:
    """Whether the user fixed a parameter, or gave a prior that says more than a vague one does."""
    model = member.model
    if name in model.fixed:
        return True
    prior = model.free[name]
    if (not member.pooled and name in model.defaulted) or (
        ends := _prior_ends(member, name, prior)
    ) is None:
        return False
    if model.parameters[name].support == "unit":
        return bool(ends[1] - ends[0] < 0.5)
    low, high = ends + (prior.support == "count")
    return bool(low > 0 and high <= NARROW * low)


def informed(member: FittedModel) -> list[str]:
    """The informed parameters that can stand in for evidence of reliability growth."""
    return [name for name in _key_parameters(member.model) if is_informed(member, name)]


@ignore_float_errors
def bound_together(records: Sequence[tuple[Model, Record]]) -> bool:
    """Whether records that share a population set a limit on the faults in each."""
    weights = np.sqrt([data.n_found for _, data in records])
    trends = np.nan_to_num([laplace(data) for _, data in records])
    if weights @ trends < -1.96 * np.linalg.norm(weights):
        return True
    free = [(m, data) for m, data in records if m.has_total and m.scale_parameter in m.free]
    bounded = sum(mle(m, data).bounded(m.scale_parameter or "") for m, data in free if data.n_found)
    return 4 * bounded >= len(records)
