"""Where a record came from."""

import dataclasses
from collections.abc import Iterable
from typing import Self

from bayes_srm.errors import DataError
from bayes_srm.findings import Finding

KINDS = ("campaign", "release", "stream")


@dataclasses.dataclass(frozen=True)
class Provenance:
    """A record's source, the kind of work that it is a record of, and any doubts about it.

    A doubt that bears on a release decision is a `Finding`. The others are plain text.
    """

    source: str | None = None
    kind: str | None = None
    cautions: tuple[str | Finding, ...] = ()

    @classmethod
    def checked(
        cls, source: str | None, kind: str | None, cautions: Iterable[str | Finding]
    ) -> Self:
        """A provenance from a user's arguments."""
        if kind is not None and kind not in KINDS:
            choices = ", ".join(map(repr, KINDS))
            raise DataError(f"kind is {kind!r}. Give one of {choices}, or none.")
        if isinstance(cautions, str):
            cautions = [cautions]
        return cls(source, kind, tuple(cautions))

    @property
    def findings(self) -> list[Finding]:
        return [caution for caution in self.cautions if isinstance(caution, Finding)]
