"""The same analysis again: with more draws, or on a longer record."""

import dataclasses
from collections.abc import Callable

import numpy as np

from bayes_srm.analysis import weighting
from bayes_srm.analysis.defaults import suited
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.inference.bayesian import grid
from bayes_srm.models.machinery.effort_plan import Effort, Plan
from bayes_srm.models.machinery.model import Model
from bayes_srm.models.wandering.clock import effort_rates
from bayes_srm.models.wandering.learnt import LEARNT
from bayes_srm.records import DebugPeriods, FailureCounts, Inspection, Record

_MOST_ROWS = 2000  # that are added to a record


def is_quick(ensemble: Ensemble) -> bool:
    """Whether every member stands alone, and the grid can fit it again."""
    return all(m.alone and grid.serves(m.model) for m in ensemble.members.values())


def enlarged(ensemble: Ensemble, factor: float) -> Ensemble:
    """The same posteriors with more draws, from the grid."""
    draws = int(ensemble.lead.posterior.size * factor / 4) + 1
    members = {
        name: FittedModel(m.model, m.data, grid.sample(m.model, m.data, draws, 4, ensemble.seed))
        for name, m in ensemble.members.items()
    }
    return dataclasses.replace(ensemble, members=members)


def _as_given(member: FittedModel) -> Model:
    """The model without what was filled in from the record, whose length is about to change."""
    model = member.model
    model = model.fix({name: None for name in model.defaulted if not name.startswith("beta_")})
    fresh = [name for name in ("span", "width") if hasattr(model, name)]
    bare = model.replace(**dict.fromkeys(fresh))
    return bare if bare.resolve(member.data) == member.model else model


def refitter(ensemble: Ensemble) -> Callable[[Record], Ensemble]:
    """What the user would get from another record. Weights by score are kept as they are."""
    draws, seed = max(ensemble.lead.posterior.size // 4, 25), ensemble.seed

    def again(data: Record) -> Ensemble:
        if not ensemble.by_default:
            members = {
                k: FittedModel.quickest(_as_given(m), data, seed, draws)
                for k, m in ensemble.members.items()
            }
            return dataclasses.replace(ensemble, members=members)
        members = {
            k: FittedModel.quickest(m, data, seed, draws) for k, m in suited(data).answering.items()
        }
        weights = {k: w for k, w in weighting.by_evidence(members, LEARNT).items() if w}
        return Ensemble(
            {k: members[k] for k in weights}, seed, list(weights.values()), by_default=True
        )

    return again


def quietly_longer(data: Record, time: float, effort: Effort) -> Record:
    """The record after more testing that finds nothing. With effort, that is whole intervals."""
    arguments, labels = data.arguments(), data.labels
    if isinstance(data, Inspection):
        return Inspection(np.pad(data.table, ((0, 0), (0, int(np.ceil(time))))))
    if not isinstance(data, FailureCounts | DebugPeriods):
        return type(data)(**arguments | labels | {"end": data.end + time})
    width = float(np.median(data.widths))
    rows = int(np.ceil(time / width - 1e-9)) or 1
    ends = data.end + np.minimum(width * np.arange(1, min(rows, _MOST_ROWS) + 1), time)
    if isinstance(data, FailureCounts) and data.measures:
        plan = Plan.of(data, list(data.measures), list(effort_rates(data)), effort)
        ends, index = data.end + width * np.arange(1, len(ends) + 1), np.arange(len(ends))
        arguments["effort"] = {
            name: np.append(values, plan.table[name][np.minimum(index, plan.rows - 1)])
            for name, values in data.measures.items()
        }
    else:
        ends[-1] = data.end + time
    for name in arguments.keys() & {"counts", "failures", "distinct"}:
        arguments[name] += [0] * len(ends)
    arguments["ends"] = np.append(data.ends, ends)
    return type(data)(**arguments | labels)
