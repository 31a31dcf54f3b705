"""The base of the protocols by which a model says what else it can do."""

from typing import Protocol


class _CheckedByClass(type(Protocol)):  # type: ignore[misc]
    def __instancecheck__(cls, instance: object) -> bool:
        # `issubclass` remembers its answers. Python 3.11's own check inspects the protocol at every
        # call, which adds a third to the time of a simple MLE.
        return issubclass(type(instance), cls)


class Ability(Protocol, metaclass=_CheckedByClass):
    """A protocol of methods alone. A model has the ability if its class has those methods."""
