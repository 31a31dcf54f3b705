"""What the commands do."""

import argparse
import dataclasses
import json
import math
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from bayes_srm import models, reading
from bayes_srm._console import print_line
from bayes_srm._progress import progress
from bayes_srm.analysis import wording
from bayes_srm.analysis.decisions.goals import check_goal
from bayes_srm.analysis.decisions.release import Decision
from bayes_srm.analysis.forecasters.base import Series
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.cli import weekly
from bayes_srm.cli.arguments import GOAL, READER, VOUCHERS, as_flags, listed
from bayes_srm.errors import DataError, FitWarning
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.models.core.model import Model
from bayes_srm.records import Record
from bayes_srm.reporting import write
from bayes_srm.results.answers import Answers, ensemble_of
from bayes_srm.results.comparison import Comparison, compare
from bayes_srm.results.entry import forecast
from bayes_srm.results.single import Fit


class _Answer(NamedTuple):
    """What a command says of one record."""

    fields: dict[str, object]
    text: str
    ready: bool


def _model(arguments: argparse.Namespace) -> Model | None:
    if arguments.model is None:
        if arguments.with_effort:
            raise ValueError("--with-effort needs a model, such as --model GoelOkumoto.")
        return None
    if arguments.compare:
        raise ValueError("--compare chooses its own models. Leave out --model.")
    model = models.by_name(arguments.model)
    return models.WithEffort(model) if arguments.with_effort else model


def _strict(value: object) -> object:
    """JSON has no NaN or infinity: the first becomes null and the second a string."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, str):
        return as_flags(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _outputs(arguments: argparse.Namespace, keys: list[str]) -> dict[str, dict[str, str]]:
    """The files to write for each record. With --by, each has the record's name in its own."""
    given = {
        name: path
        for name in ("output", "save", "previous")
        if (path := getattr(arguments, name, None))
    }
    paths: dict[str, dict[str, str]] = {}
    for key in keys:
        suffix = "-" + re.sub(r"[^\w.-]+", "_", key)
        while any(paths[k].get("suffix", "").casefold() == suffix.casefold() for k in paths):
            suffix += "_"
        named = {k: str(Path(p).with_stem(Path(p).stem + suffix)) for k, p in given.items()}
        paths[key] = (given if arguments.by is None else named) | {"suffix": suffix}
        for path in (paths[key][name] for name in given):
            if os.path.realpath(path) == os.path.realpath(arguments.file):
                raise ValueError(f"{path} is the input file. Write to another name.")
    return paths


def _read(arguments: argparse.Namespace, by: str | None) -> Any:
    options: dict[str, Any] = {name: getattr(arguments, name) for name in READER} | {"by": by}
    for header, value in arguments.where or ():
        options.setdefault("where", {}).setdefault(header, []).append(value)
    if arguments.severe is not None:
        pairs = [text.rpartition("=")[::2] for text in arguments.severe]
        named = {header: listed(values) for header, values in pairs}
        options["severe"] = named if all(named) else [v for _, text in pairs for v in listed(text)]
    columns = dict(arguments.column or ())
    states = dict(arguments.state or ())
    return reading.read(arguments.file, columns=columns, states=states, verbose=False, **options)


def _fit(arguments: argparse.Namespace, data: Record) -> Fit | Comparison:
    model = _model(arguments)
    seed = as_seed(arguments.seed)
    if arguments.compare:
        return compare(data, random_seed=seed)
    if model is None:
        return forecast(data, random_seed=seed)
    with progress(f"Fitting {model.name}", None, True):
        return Fit(FittedModel.quickest(model, data, seed))


def _goal(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in (*GOAL, *VOUCHERS)}


def _decided(decision: Decision) -> _Answer:
    within = dict(zip(("10%", "50%", "90%"), decision.ready_within or [math.nan] * 3, strict=True))
    fields = dataclasses.asdict(decision) | {"when_ready": within}
    return _Answer(fields, str(decision), decision.ready)


def _answer(
    arguments: argparse.Namespace, key: str, result: Fit | Comparison, paths: dict[str, str]
) -> _Answer:
    data = ensemble_of(result).data
    model = _model(arguments)
    about = {"record": type(data).__name__, "n_failures": data.n_failures, "end": data.end}
    fields: dict[str, object] = {
        "data": about | {"unit": data.unit, "source": data.source, "n_open": data.n_open},
        "model": model and model.name,
        "seed": as_seed(arguments.seed),
        "cautions": result.cautions,
        "faults_left": wording.faults_left_figures(ensemble_of(result)),
    }
    if arguments.command == "fit":
        table = result.table if isinstance(result, Comparison) else result.summary()
        answer = _Answer({"table": table.to_dict("index")}, str(result), True)
    elif arguments.command == "forecast":
        previous = arguments.previous and paths["previous"]
        answer = _Answer(*weekly.answer(result, arguments.until, arguments.fixing, previous), True)
    elif arguments.command == "release":
        answer = _decided(result.release(**_goal(arguments)))
    else:
        title = f"{arguments.title}: {key}" if key else arguments.title
        with progress("Writing the report", None, True):
            decision = write(result, paths["output"], title, _goal(arguments), as_flags)
        print_line(f"Wrote {paths['output']}", sys.stderr)
        fields["output"] = paths["output"]
        answer = _Answer({}, "", True) if decision is None else _decided(decision)
    if "save" in paths:  # last, since it may replace the previous result
        result.save(paths["save"])
    return answer._replace(fields=fields | answer.fields)


def _whole(arguments: argparse.Namespace, parts: dict[str, Fit | Comparison]) -> _Answer:
    """The product fails when any part does. Its record is the file's, if that is one record."""
    try:
        whole: Answers = _fit(arguments, _read(arguments, None))
    except DataError:
        # With one seed, the parts' draws would go up and down together.
        seed = as_seed(arguments.seed)
        leads = [ensemble_of(part).lead for part in parts.values()]
        members = [FittedModel.quickest(m.model, m.data, seed + i) for i, m in enumerate(leads)]
        whole = Answers(Series(dict(zip(parts, members, strict=True)), seed))
    return _decided(whole.release(**_goal(arguments)))


def run(arguments: argparse.Namespace) -> int:
    """Run a command, and return its exit status."""
    _model(arguments)  # a slip in the flags is named before the file is read
    goal = {name: getattr(arguments, name, None) for name in GOAL}
    by = arguments.by
    if decides := arguments.command == "release" or any(x is not None for x in goal.values()):
        check_goal(**goal)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are part of what is printed
        data = _read(arguments, by)
        print_line(as_flags(reading.describe(data)), sys.stderr)
        # Now, since a caution is no longer in one piece once its lines are wrapped.
        records = {
            key: record.relabelled(cautions=map(as_flags, record.cautions))
            for key, record in ({"": data} if by is None else data).items()
        }
        paths = _outputs(arguments, list(records))
        results = {key: _fit(arguments, record) for key, record in records.items()}
        answers = {key: _answer(arguments, key, results[key], paths[key]) for key in results}
        whole = [_whole(arguments, results)] if by is not None and decides else []
    texts = [f"{by} {key}\n{a.text}" if key else a.text for key, a in answers.items() if a.text]
    if arguments.json:
        fields = {key: answer.fields for key, answer in answers.items()}
        out = fields[""] if by is None else {"by": by, "records": fields}
        out |= {"whole": whole[0].fields} if whole else {}
        print(json.dumps(_strict(out), indent=2, allow_nan=False))
    elif texts:
        print_line(
            as_flags("\n\n".join(texts + [f"The whole\n{a.text}" for a in whole])), sys.stdout
        )
    ready = all(answer.ready for answer in (*answers.values(), *whole))
    return int(arguments.command == "release" and not ready)
