"""The base class of a model that wraps another."""

import dataclasses
from typing import Self

from bayes_srm.models.core import protocols
from bayes_srm.models.core.likelihood import R, S
from bayes_srm.models.core.model import Model
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend


class Wrapper(Model[R, S]):
    """A model that changes when the inner model's faults are found, but not how many there are.

    All that concerns the number of faults is therefore the inner model's.
    """

    model: Model = dataclasses.field(kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["scale_form"] = self.model.scale_form  # the dataclass is frozen

    @property
    def name(self) -> str:
        return f"{type(self).__name__}({self.model.name})"

    @property
    def has_total(self) -> bool:
        return self.model.has_total

    def unresolved(self) -> Self:
        return super().unresolved().replace(model=self.model.unresolved())

    def log_total(self, xp: Backend, p: Params) -> Tensor | None:
        return protocols.log_total(self.model, xp, p)

    def unidentified_total(self) -> str | None:
        return protocols.unidentified_total(self.model)

    def per_size(self) -> dict[str, tuple[str, float]]:
        return protocols.per_size(self.model)
