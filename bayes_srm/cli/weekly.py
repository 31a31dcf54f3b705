"""`bayes-srm forecast`: what will come, what will be open, and whether the last forecast held."""

import numpy as np

from bayes_srm._format import format_duration
from bayes_srm.analysis import wording
from bayes_srm.records import Record
from bayes_srm.results.answers import OneRecord, ensemble_of
from bayes_srm.results.entry import load


def _horizon(data: Record, until: str | None) -> float:
    if until is None:
        return data.end / 4
    try:
        time = float(until)
    except ValueError:
        return float(data.horizons(until))
    if not time >= data.end:
        raise ValueError(f"--until {until} lies before the record's end, {data.end:g}. Raise it.")
    return time - data.end


def answer(
    result: OneRecord, until: str | None, fixing: float | None, previous: str | None
) -> tuple[dict[str, object], str]:
    """The command's fields, and its text."""
    data = ensemble_of(result).data
    horizon = _horizon(data, until)
    date = data.date(data.end + horizon)
    found = np.ravel(result.predict(horizon))
    fields: dict[str, object] = {
        "until": date and str(date),
        "horizon": horizon,
        "level": 0.9,
        "found": wording.figures(found),
        "open": None,
        "previous": None,
    }
    lines = [
        f"In the next {format_duration(horizon, data.unit, named=True)}{f', until {date}' * bool(date)}:",
        f"New faults: {wording.about(found)}.",
    ]
    if data.fixed is not None or fixing is not None:
        still_open = np.ravel(result.backlog(horizon, fixing))
        fields["open"] = wording.figures(still_open)
        lines.append(f"Open then: {wording.about(still_open)}, against {data.n_open:,} now.")
    if previous is not None:
        if not isinstance(earlier := load(previous), OneRecord):
            raise ValueError(f"{previous} is no forecast of one record. Give one from --save.")
        held = earlier.verify(data)
        outcomes = {"found": held.found._asdict(), "open": held.open and held.open._asdict()}
        fields["previous"] = vars(held) | outcomes
        lines += ["", str(held)]
    cautions = wording.bullets(text for text in result.cautions if text not in data.cautions)
    return fields, "\n".join(lines + [""] * bool(cautions) + cautions)
