"""What the commands do."""

import argparse
import math
import sys
import warnings

from bayes_srm import reading
from bayes_srm._console import print_line
from bayes_srm._progress import progress
from bayes_srm.analysis.decisions.criteria import parse_goals
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasters.series import SeriesSystem
from bayes_srm.analysis.forecasts import headline
from bayes_srm.cli import backtest, inputs, weekly
from bayes_srm.cli.answer import Answer, as_json
from bayes_srm.cli.arguments import GOAL
from bayes_srm.errors import DataError, FitWarning
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.records import Record
from bayes_srm.reporting import report
from bayes_srm.results.base import Result, forecaster_of
from bayes_srm.results.comparison import Comparison, compare
from bayes_srm.results.decision import Decision
from bayes_srm.results.entry import forecast
from bayes_srm.results.single import Fit


def _fit(arguments: argparse.Namespace, data: Record) -> Fit | Comparison:
    model = inputs.chosen_model(arguments)
    seed = as_seed(arguments.seed)
    if arguments.compare:
        return compare(data, random_seed=seed)
    if model is None:
        return forecast(data, random_seed=seed)
    with progress(f"Fitting {model.name}", None, True):
        return Fit(FittedModel.quickest(model, data, seed))


def _of_decision(decision: Decision) -> Answer:
    points = decision.ready_within or (math.nan,) * 3
    when_ready = dict(zip(("10%", "50%", "90%"), points, strict=True))
    return Answer(vars(decision) | {"when_ready": when_ready}, str(decision), decision.ready)


def _report(arguments: argparse.Namespace, key: str, result: Fit | Comparison, path: str) -> Answer:
    title = f"{arguments.title}: {key}" if key else arguments.title
    with progress("Writing the report", None, True):
        decision = report(result, path, title=title, **inputs.goal_keywords(arguments))
    print_line(f"Wrote {path}", sys.stderr)
    answer = Answer({}, "") if decision is None else _of_decision(decision)
    return answer._replace(fields={"output": path} | answer.fields)


def _common_fields(arguments: argparse.Namespace, result: Fit | Comparison) -> dict[str, object]:
    return {
        **inputs.describe_run(arguments, result.data),
        "cautions": result.cautions,
        "findings": result.findings,
        "faults_left": headline.faults_left(forecaster_of(result)),
    }


def _answer(
    arguments: argparse.Namespace, key: str, result: Fit | Comparison, paths: dict[str, str]
) -> Answer:
    if arguments.command == "fit":
        table = result.table if isinstance(result, Comparison) else result.summary()
        answer = Answer({"table": table.to_dict("index")}, str(result))
    elif arguments.command == "forecast":
        answer = weekly.answer(result, arguments.until, arguments.fixing, paths.get("previous"))
    elif arguments.command == "release":
        answer = _of_decision(result.release(**inputs.goal_keywords(arguments)))
    else:
        answer = _report(arguments, key, result, paths["output"])
    if "save" in paths:  # last, since it may replace the previous result
        result.save(paths["save"])
    return answer._replace(fields=_common_fields(arguments, result) | answer.fields)


def _whole_product(arguments: argparse.Namespace, parts: dict[str, Fit | Comparison]) -> Result:
    """The fit of the whole file if that is one record, and otherwise its parts in series."""
    try:
        return _fit(arguments, inputs.read(arguments, by=None))
    except DataError:
        seed = as_seed(arguments.seed)
        modules = {}
        for index, (key, part) in enumerate(parts.items()):
            # With one seed, the parts' draws would go up and down together.
            model = forecaster_of(part).primary.model
            modules[key] = FittedModel.quickest(model, part.data, seed + index)
        return Result(SeriesSystem(modules, seed))


def _print(arguments: argparse.Namespace, answers: dict[str, Answer], whole: Answer | None) -> None:
    if arguments.json:
        if arguments.by is None:
            fields = answers[""].fields
        else:
            fields = {"by": arguments.by, "records": {k: a.fields for k, a in answers.items()}}
        if whole:
            fields["whole"] = whole.fields
        print(as_json(fields))
        return
    blocks = [
        f"{arguments.by} {key}\n{answer.text}" if key else answer.text
        for key, answer in answers.items()
        if answer.text
    ]
    if whole:
        blocks.append(f"The whole\n{whole.text}")
    if blocks:
        print_line("\n\n".join(blocks), sys.stdout)


def run(arguments: argparse.Namespace) -> int:
    """Run a command, and return its exit status."""
    # A slip in the flags is named before the file is read.
    inputs.chosen_model(arguments)
    goal = {name: getattr(arguments, name, None) for name in GOAL}
    decides = arguments.command == "release" or any(value is not None for value in goal.values())
    if decides:
        parse_goals(**goal)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are part of what is printed
        data = inputs.read(arguments, arguments.by)
        print_line(reading.describe(data), sys.stderr)
        records = {"": data} if arguments.by is None else data
        if arguments.command == "backtest":
            _print(arguments, {k: backtest.answer(arguments, r) for k, r in records.items()}, None)
            return 0
        paths = inputs.file_paths(arguments, list(records))
        results = {key: _fit(arguments, record) for key, record in records.items()}
        answers = {key: _answer(arguments, key, results[key], paths[key]) for key in results}
        whole = None
        if decides and arguments.by is not None:
            product = _whole_product(arguments, results)
            whole = _of_decision(product.release(**inputs.goal_keywords(arguments)))
    _print(arguments, answers, whole)

    ready = all(answer.ready for answer in answers.values()) and (whole is None or whole.ready)
    return 1 if arguments.command == "release" and not ready else 0
