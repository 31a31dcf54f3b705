"""`bayes-srm forecast`: what will come, what will be open, and whether the last forecast held."""

import numpy as np

from bayes_srm._format import format_duration
from bayes_srm.analysis.forecasts.headline import central_90
from bayes_srm.cli.answer import Answer
from bayes_srm.records import Record
from bayes_srm.results.entry import load
from bayes_srm.results.one_record import RecordResult
from bayes_srm.results.verification import Verification
from bayes_srm.text.counts import about
from bayes_srm.text.layout import bullets


def _horizon(data: Record, until: str | None) -> float:
    """The further test time until a date or a time; by default, a quarter as long again."""
    if until is None:
        return data.end / 4
    try:
        time = float(until)
    except ValueError:
        return float(data.horizons(until))
    if not time >= data.end:
        raise ValueError(f"--until {until} lies before the record's end, {data.end:g}. Raise it.")
    return time - data.end


def _verify(previous: str, data: Record) -> Verification:
    earlier = load(previous)
    if not isinstance(earlier, RecordResult):
        raise ValueError(f"{previous} is no forecast of one record. Give one from --save.")
    return earlier.verify(data)


def answer(
    result: RecordResult, until: str | None, fixing: float | None, previous: str | None
) -> Answer:
    """The command's answer."""
    data = result.data
    horizon = _horizon(data, until)
    date = data.date(data.end + horizon)
    found = central_90(np.ravel(result.predict(horizon)))
    fields: dict[str, object] = {
        "until": date and str(date),
        "horizon": horizon,
        "level": 0.9,
        "found": found,
        "open": None,
        "previous": None,
    }
    period = format_duration(horizon, data.unit, named=True)
    if date:
        period += f", until {date}"
    lines = [f"In the next {period}:", f"New faults: {about(found)}."]

    if data.fixed is not None or fixing is not None:
        still_open = central_90(np.ravel(result.backlog(horizon, fixing)))
        fields["open"] = still_open
        lines.append(f"Open then: {about(still_open)}, against {data.n_open:,} now.")
    if previous is not None:
        held = _verify(previous, data)
        outcomes = {"found": held.found._asdict(), "open": held.open and held.open._asdict()}
        fields["previous"] = vars(held) | outcomes
        lines += ["", str(held)]
    # The reader's own cautions are on standard error already.
    if cautions := [finding for finding in result.findings if finding.code != "data_caution"]:
        lines += ["", *bullets(cautions)]
    return Answer(fields, "\n".join(lines))
