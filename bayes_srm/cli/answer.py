"""What a command says of one record, for people and as JSON."""

import dataclasses
import datetime
import json
import math
from typing import NamedTuple


class Answer(NamedTuple):
    """The JSON's fields, the text, and whether a pipeline may go on."""

    fields: dict[str, object]
    text: str
    ready: bool = True


def _plain(value: object) -> object:
    """JSON has no NaN or infinity: the first becomes null and the second a string."""
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def as_json(fields: dict[str, object]) -> str:
    """The fields as strict JSON."""
    return json.dumps(_plain(fields), indent=2, allow_nan=False)
