"""What a model takes over from the one inside it."""

import dataclasses
from typing import Self

from bayes_srm.models.core.likelihood import R, S
from bayes_srm.models.core.model import Model
from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend


class Wrapper(Model[R, S]):
    """A model that changes when another's faults are found, but not how many there are."""

    model: Model = dataclasses.field(kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["scale_form"] = self.model.scale_form

    @property
    def name(self) -> str:
        return f"{type(self).__name__}({self.model.name})"

    @property
    def has_total(self) -> bool:
        return self.model.has_total

    def unresolved(self) -> Self:
        return super().unresolved().replace(model=self.model.unresolved())

    def log_total(self, xp: Backend, p: Params) -> Tensor | None:
        return self.model.log_total(xp, p)

    def unidentified_total(self) -> str | None:
        return self.model.unidentified_total()

    def per_size(self) -> dict[str, tuple[str, float]]:
        return self.model.per_size()
