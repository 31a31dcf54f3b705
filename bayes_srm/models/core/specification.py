"""A model as a value: its parameters, each with a prior or a fixed number."""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self, TypeAlias, TypeVar, dataclass_transform

import numpy as np

from bayes_srm.models.core.parameters import Parameter, Spec
from bayes_srm.numerics.arguments import check_positive, is_number
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.transforms import log_slope, unbound
from bayes_srm.priors.base import RANGES, Prior

Draws: TypeAlias = dict[str, Array]  # a row per draw
_REPORTED = ("remaining", "intensity", "reliability", "mtbf", "record", "chain", "draw")
_PUBLIC = ("build", "observe", "simulate")


@functools.cache
def declared_parameters(kind: type["Specification"]) -> dict[str, Parameter]:
    """The fields of a class that are parameters."""
    fields = dataclasses.fields(kind)
    return {f.name: f.metadata["parameter"] for f in fields if "parameter" in f.metadata}


def stored_name(name: str) -> str:
    """A quantity's name in PyMC, ArviZ and netCDF, to which a slash would mean a folder."""
    return name.replace("/", "_per_")


@dataclass_transform(
    kw_only_default=True, frozen_default=True, field_specifiers=(dataclasses.field,)
)
class Specification(ABC):
    """Every subclass is a frozen dataclass, whose fields are parameters or constants."""

    marginalized: ClassVar[tuple[str, ...]] = ()  # parameters that the likelihood averages over
    target_accept: ClassVar[float] = 0.9  # for NUTS; higher where the posterior curves sharply
    innovations: ClassVar[
        tuple[str, ...]
    ] = ()  # vectors of standard normals, drawn like parameters
    uses_importance_sampling: ClassVar[bool] = False  # whether a lattice would cost too much
    from_record: ClassVar[tuple[str, ...]] = ()  # the constants that `resolve` fills in
    _positive: ClassVar[tuple[str, ...]] = ()  # the constants that are None or a positive number

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclasses.dataclass(frozen=True, kw_only=True, repr=False)(cls)
        for base in cls.__bases__:
            own = {
                name for name in dir(base) if name not in getattr(base, "__dataclass_fields__", ())
            }
            for name in declared_parameters(cls).keys() & {*own, *_REPORTED}:
                raise ValueError(
                    f"{cls.__name__} cannot have the parameter {name!r}, a name that is reserved. "
                    "Choose another."
                )

    def __post_init__(self) -> None:
        for name, spec in declared_parameters(type(self)).items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, spec.check(name, value))
        for name in self._positive:
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_positive(name, value))

    @abstractmethod
    def resolve(self, data: Any) -> Self:
        """Check the data, and fill in the default priors."""

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {
            k: v for k, v in declared_parameters(type(self)).items() if k not in self.marginalized
        }

    @property
    def specs(self) -> dict[str, Any]:
        """The prior or the fixed value of each parameter."""
        return {name: getattr(self, name) for name in self.parameters}

    @property
    def fixed(self) -> dict[str, Array]:
        return {k: np.asarray(v, float) for k, v in self.specs.items() if is_number(v)}

    @property
    def free(self) -> dict[str, Any]:
        return {k: v for k, v in self.specs.items() if v is None or isinstance(v, Prior)}

    @property
    def defaulted(self) -> frozenset[str]:
        """The parameters whose priors the package chose."""
        specs = self.specs | {name: getattr(self, name) for name in self.marginalized}
        return frozenset(k for k, v in specs.items() if isinstance(v, Prior) and v.is_default)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def unresolved(self) -> Self:
        """The model without what `resolve` took from a record."""
        constants = {name: self.__dataclass_fields__[name].default for name in self.from_record}
        return self.fix(dict.fromkeys(self.defaulted)).replace(**constants)

    def fix(self, values: Mapping[str, Spec]) -> Self:
        """A copy with some parameters fixed, or given other priors."""
        return self.replace(**values)

    def __dir__(self) -> list[str]:
        # A user's completion list: the rest is for the package.
        return [*_PUBLIC, *(field.name for field in dataclasses.fields(self))]

    def __repr__(self) -> str:
        given = [(f.name, getattr(self, f.name), f.default) for f in dataclasses.fields(self)]
        shown = [f"{name}={value!r}" for name, value, default in given if value != default]
        return f"{type(self).__name__}({', '.join(shown)})"


_Kind = TypeVar("_Kind", bound=Specification)


def with_defaults(model: _Kind, units: Mapping[str, float]) -> _Kind:
    """A copy with each missing prior filled in, scaled by the parameter's natural size."""
    missing = {
        k: v for k, v in declared_parameters(type(model)).items() if getattr(model, k) is None
    }
    return model.replace(**{k: v.default.scaled(units[k]).as_default() for k, v in missing.items()})


def lower_bound_parameter(model: Specification, name: str) -> str | None:
    """The parameter above which `name` is kept."""
    other = model.parameters[name].above
    return other if other and name in model.free and other in model.free else None


def checked_point(model: Specification, params: Mapping[str, float]) -> dict[str, Array]:
    """Check a user's parameter values, and add the fixed ones."""
    values = model.fixed
    for name, value in params.items():
        if name not in model.parameters or not is_number(value):
            raise ValueError(
                f"{model.name} cannot take {name}={value!r}. "
                f"Give numbers for {', '.join(model.parameters)}."
            )
        if values.get(name, value) != value:
            raise ValueError(f"The model fixes {name} at {values[name]}. Leave it out here.")
        values[name] = np.asarray(model.parameters[name].check(name, value), float)
    if missing := [name for name in model.parameters if name not in values]:
        raise ValueError(f"Give a value for {' and '.join(missing)} in params.")
    return values


def draw_prior(model: Specification, count: int, rng: np.random.Generator) -> Draws:
    """Draws of every parameter from the priors."""
    p = {name: np.full(count, value) for name, value in model.fixed.items()}
    for name in sorted(model.free, key=lambda name: lower_bound_parameter(model, name) is not None):
        prior = model.free[name]
        floor = lower_bound_parameter(model, name)
        above = np.exp(prior.log_above(p[floor])) if floor else 1.0
        p[name] = prior.quantile(1 - above * (1 - rng.random(count)))
    return {name: p[name] for name in model.parameters}


def log_priors(model: Specification, draws: Params) -> Draws:
    """The log prior density of each free parameter at its draws."""
    logs = {name: prior.log_density(draws[name]) for name, prior in model.free.items()}
    for name in logs:
        if floor := lower_bound_parameter(model, name):
            logs[name] = logs[name] - model.free[name].log_above(draws[floor])
    return logs


def log_prior(model: Specification, draws: Params) -> Tensor:
    """The log prior of draws, as a density of their unbounded coordinates."""
    total: Tensor = 0.0
    for name, density in log_priors(model, draws).items():
        prior = model.free[name]
        counted = prior.support == "count"
        bounds = RANGES["count"] if counted else prior.bounds
        u = unbound(bounds, draws[name] + counted)
        total = total + density + log_slope(bounds, u)
    return total


def require_model(model: object) -> None:
    """Refuse anything but a model, with a word on the usual slip."""
    if isinstance(model, type):
        raise TypeError(f"{model.__name__} is a class. Call it: models.{model.__name__}().")
    if not isinstance(model, Specification):
        raise TypeError(
            f"Expected a model, such as models.JelinskiMoranda(), not {type(model).__name__}."
        )
