"""Test effort, for the models that take it."""

from typing import Protocol, runtime_checkable

from bayes_srm.models.machinery.effort_plan import Effort
from bayes_srm.models.machinery.outlook import Outlook
from bayes_srm.models.machinery.process import Process
from bayes_srm.numerics.arrays import Params
from bayes_srm.records import Record


@runtime_checkable
class UsesEffort(Protocol):
    """A model whose clock follows the test effort."""

    def effort_range(self, data: Record) -> dict[str, tuple[float, float]]:
        """The least and the most observed of each measure that it uses."""

    def planned(self, draws: Params, data: Record, effort: Effort) -> Outlook:
        """The outlook under a plan of effort."""

    def assumption(self, data: Record, effort: Effort) -> str | None:
        """What that outlook assumes where the plan does not say."""


def effort_range(model: Process, data: Record) -> dict[str, tuple[float, float]]:
    """The least and the most observed of each measure of effort that the model uses."""
    return model.effort_range(data) if isinstance(model, UsesEffort) else {}


def outlook(model: Process, draws: Params, data: Record, effort: Effort = None) -> Outlook:
    """The outlook for vectors of draws, under a plan of test effort if the model takes one."""
    if isinstance(model, UsesEffort):
        return model.planned(draws, data, effort)
    if effort is not None:
        raise ValueError(f"{model.name} takes no effort=. Wrap it in models.WithEffort.")
    return model.future(draws, data, model.summarize(data))


def assumption(model: Process, data: Record, effort: Effort) -> str | None:
    """What `outlook` assumes of the future when the user does not say."""
    return model.assumption(data, effort) if isinstance(model, UsesEffort) else None
