"""What the commands do."""

import argparse
import dataclasses
import json
import math
import os
import re
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayes_srm import models, reading
from bayes_srm._console import say
from bayes_srm._progress import progress
from bayes_srm.analysis import wording
from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.analysis.goal import check_goal
from bayes_srm.cli.arguments import GOAL, READER, as_flags
from bayes_srm.errors import FitWarning
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.models.machinery.model import Model
from bayes_srm.records import Record
from bayes_srm.reporting import report
from bayes_srm.results.answers import ensemble_of
from bayes_srm.results.comparison import Comparison, compare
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
    model = models.by_name(arguments.model)
    return models.WithEffort(model) if arguments.with_effort else model


def _strict(value: object) -> object:
    """JSON has no NaN or infinity: the first becomes null and the second a string."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _outputs(arguments: argparse.Namespace, keys: list[str]) -> dict[str, dict[str, str]]:
    """The files to write for each record. With --by, each has the record's name in its own."""
    given = {name: path for name in ("output", "save") if (path := getattr(arguments, name, None))}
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


def _read(arguments: argparse.Namespace) -> dict[str, Record]:
    where: dict[str, list[str]] = {}
    for header, value in arguments.where or ():
        where.setdefault(header, []).append(value)
    options: dict[str, Any] = {name: getattr(arguments, name) for name in READER} | {
        "where": where or None
    }
    data = reading.read(
        arguments.file, columns=dict(arguments.column or ()), verbose=False, **options
    )
    say(as_flags(reading.describe(data)), sys.stderr)
    records = {"": data} if arguments.by is None else data
    return {k: x.relabelled(cautions=map(as_flags, x.cautions)) for k, x in records.items()}


def _answer(
    arguments: argparse.Namespace, key: str, data: Record, paths: dict[str, str]
) -> _Answer:
    model, seed = _model(arguments), as_seed(arguments.seed)
    goal: dict[str, Any] = {name: getattr(arguments, name, None) for name in GOAL}
    goal["trust_priors"] = getattr(arguments, "trust_priors", False)
    result: Fit | Comparison
    if model is None:
        result = compare(data, random_seed=seed)
    else:
        with progress(f"Fitting {model.name}", None, True):
            result = Fit(FittedModel.quickest(model, data, seed))
    if "save" in paths:
        result.save(paths["save"])
    about = {"record": type(data).__name__, "n_failures": data.n_failures, "end": data.end}
    fields: dict[str, object] = {
        "data": about | {"unit": data.unit, "source": data.source, "n_open": data.n_open},
        "model": model and model.name,
        "seed": seed,
        "cautions": result.cautions,
        "faults_left": wording.faults_left_figures(ensemble_of(result)),
    }
    if arguments.command == "fit":
        table = result.table if isinstance(result, Comparison) else result.summary()
        return _Answer(fields | {"table": table.to_dict("index")}, str(result), True)
    if arguments.command == "release":
        decision = result.release(**goal)
    else:
        title = f"{arguments.title}: {key}" if key else arguments.title
        with progress("Writing the report", None, True):
            reported = report(result, paths["output"], title=title, **goal)
        say(f"Wrote {paths['output']}", sys.stderr)
        fields["output"] = paths["output"]
        if reported is None:
            return _Answer(fields, "", True)
        decision = reported
    ensemble, times = ensemble_of(result), result.when_ready(**goal).values.ravel()
    soonest = np.quantile(times, [0.1, 0.5, 0.9], method="inverted_cdf").tolist()
    fields |= dataclasses.asdict(decision) | {"quiet_testing": decision.quiet_testing}
    fields["when_ready"] = dict(zip(("10%", "50%", "90%"), soonest, strict=True))
    lines = [wording.faults_left(ensemble) or ""]
    if not decision.ready:
        coming = (
            f"{wording.when(ensemble, times)} {wording.if_quiet(ensemble, decision.quiet_testing)}"
        )
        lines.append(
            f"Deciding again as results come in may stop sooner or later than that plan. {coming}"
        )
    paragraphs = [textwrap.fill(text, 100) for text in (decision.sentence, *lines) if text]
    paragraphs += wording.bullets(text for text in decision.cautions if text not in lines)
    return _Answer(fields, "\n".join(paragraphs), decision.ready)


def run(arguments: argparse.Namespace) -> int:
    """Run a command, and return its exit status."""
    _model(arguments)  # a slip in the flags is named before the file is read
    goal = {name: getattr(arguments, name, None) for name in GOAL}
    if arguments.command == "release" or any(value is not None for value in goal.values()):
        check_goal(**goal)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are part of what is printed
        records = _read(arguments)
        paths = _outputs(arguments, list(records))
        answers = {key: _answer(arguments, key, data, paths[key]) for key, data in records.items()}
    if arguments.json:
        fields = {key: answer.fields for key, answer in answers.items()}
        out = fields[""] if arguments.by is None else {"by": arguments.by, "records": fields}
        print(json.dumps(_strict(out), indent=2, allow_nan=False))
    elif texts := [
        f"{arguments.by} {k}\n{a.text}" if k else a.text for k, a in answers.items() if a.text
    ]:
        say(
            "\n\n".join(texts),
            sys.stdout,
        )
    return int(arguments.command == "release" and not all(a.ready for a in answers.values()))
