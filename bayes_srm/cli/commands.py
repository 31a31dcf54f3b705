"""What the commands do."""

import argparse
import dataclasses
import json
import math
import os
import sys
import warnings
from typing import Any

from bayes_srm import models
from bayes_srm._progress import progress
from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.analysis.release import check_goal
from bayes_srm.cli.arguments import GOAL, READER, as_flags
from bayes_srm.errors import FitWarning
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.models.machinery.model import Model
from bayes_srm.reading import read
from bayes_srm.reporting import report
from bayes_srm.results.comparison import compare
from bayes_srm.results.single import Fit


def _model(arguments: argparse.Namespace) -> Model | None:
    if arguments.model is None:
        if arguments.with_effort:
            raise ValueError("--with-effort needs a model, such as --model GoelOkumoto.")
        return None
    model = models.by_name(arguments.model)
    return models.WithEffort(model) if arguments.with_effort else model


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: the first becomes null and the second a string."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _check_outputs(arguments: argparse.Namespace) -> None:
    for path in (getattr(arguments, "output", None), arguments.save):
        if path and os.path.realpath(path) == os.path.realpath(arguments.file):
            raise ValueError(f"{path} is the input file. Write to another name.")


def run(arguments: argparse.Namespace) -> int:
    """Run a command, and return its exit status."""
    model, seed = _model(arguments), as_seed(arguments.seed)
    goal = {name: getattr(arguments, name, None) for name in GOAL}
    if arguments.command == "release" or any(value is not None for value in goal.values()):
        check_goal(**goal)
    _check_outputs(arguments)
    options = {name: getattr(arguments, name) for name in READER}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are part of what is printed
        data = read(arguments.file, columns=dict(arguments.column or ()), verbose=False, **options)
        print(as_flags(data.source), file=sys.stderr)
        result: Any
        if model is None:
            result = compare(data, random_seed=seed)
        else:
            with progress(f"Fitting {model.name}", None, True):
                result = Fit(FittedModel.quickest(model, data, seed))
        if arguments.save:
            result.save(arguments.save)
        decision = result.release(**goal) if arguments.command == "release" else None
        if arguments.command == "report":
            with progress("Writing the report", None, True):
                decision = report(result, arguments.output, title=arguments.title, **goal)

        if arguments.json:
            record = {"record": type(data).__name__, "n_failures": data.n_failures, "end": data.end}
            out: dict[str, Any] = {"data": record | {"unit": data.unit, "source": data.source}}
            out |= {"model": model and model.name, "seed": seed, "cautions": result.cautions}
            if arguments.command == "fit":
                table = result.table if model is None else result.summary()
                out["table"] = table.to_dict("index")
            elif arguments.command == "report":
                out["output"] = arguments.output
            out |= {} if decision is None else dataclasses.asdict(decision)
            print(json.dumps(_strict(out), indent=2, allow_nan=False))
        elif arguments.command == "fit":
            print(result)
        elif decision is not None:
            print(decision)
    if arguments.command == "report":
        print(f"Wrote {arguments.output}", file=sys.stderr)
    return int(arguments.command == "release" and not decision)
