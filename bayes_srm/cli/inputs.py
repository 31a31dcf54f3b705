"""What the flags ask for: the record, the model, the goal and the files."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

from bayes_srm import models, reading
from bayes_srm.cli.arguments import GOAL, READER, VOUCHERS, comma_separated
from bayes_srm.models.core.model import Model
from bayes_srm.records import Record


def chosen_model(arguments: argparse.Namespace) -> Model | None:
    """The model of --model; None for the default."""
    if arguments.model is None:
        if arguments.with_effort:
            raise ValueError("--with-effort needs a model, such as --model GoelOkumoto.")
        return None
    if getattr(arguments, "compare", False):
        raise ValueError("--compare chooses its own models. Leave out --model.")
    model = models.by_name(arguments.model)
    return models.WithEffort(model) if arguments.with_effort else model


def describe_run(arguments: argparse.Namespace, data: Record) -> dict[str, object]:
    """The fields with which every command's JSON starts."""
    model = chosen_model(arguments)
    return {
        "data": {
            "record": type(data).__name__,
            "n_failures": data.n_failures,
            "end": data.end,
            "unit": data.unit,
            "source": data.source,
            "n_open": data.n_open,
            "open_severe": [issue.identifier for issue in data.open_issues],
        },
        "model": model and model.name,
        "seed": arguments.seed,
    }


def _waivers(flags: list[str | None]) -> bool | list[str]:
    if None in flags:
        return True
    return [name for flag in flags for name in comma_separated(flag or "")] or False


def goal_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `release`."""
    keywords = {name: getattr(arguments, name) for name in (*GOAL, *VOUCHERS)}
    return keywords | {"allow_open": _waivers(arguments.allow_open or [])}


def _severe(flags: list[str]) -> dict[str, list[str]] | list[str]:
    """The argument `severe` of `read`. Each flag is VALUES or HEADER=VALUES."""
    by_header: dict[str, list[str]] = {}
    for flag in flags:
        header, _, values = flag.rpartition("=")
        by_header.setdefault(header, []).extend(comma_separated(values))
    if "" not in by_header:
        return by_header
    return [value for values in by_header.values() for value in values]


def read(arguments: argparse.Namespace, by: str | None) -> Any:
    """The record or, with `by`, a dict of them."""
    options = {name: getattr(arguments, name) for name in READER}
    options["by"] = by
    options["columns"] = dict(arguments.column or ())
    options["states"] = dict(arguments.state or ())
    for header, value in arguments.where or ():
        options.setdefault("where", {}).setdefault(header, []).append(value)
    if arguments.severe is not None:
        options["severe"] = _severe(arguments.severe)
    return reading.read(arguments.file, verbose=False, **options)


def _suffixes(keys: list[str]) -> dict[str, str]:
    """A part of a file name for each key, distinct also where letter case does not count."""
    suffixes: dict[str, str] = {}
    for key in keys:
        suffix = "-" + re.sub(r"[^\w.-]+", "_", key)
        while suffix.casefold() in {taken.casefold() for taken in suffixes.values()}:
            suffix += "_"
        suffixes[key] = suffix
    return suffixes


def file_paths(arguments: argparse.Namespace, keys: list[str]) -> dict[str, dict[str, str]]:
    """For each record, the paths of --output, --save and --previous. --by adds its key to each."""
    paths: dict[str, dict[str, str]] = {key: {} for key in keys}
    for key, suffix in _suffixes(keys).items():
        for flag in ("output", "save", "previous"):
            path = getattr(arguments, flag, None)
            if not path:
                continue
            if arguments.by is not None:
                path = str(Path(path).with_stem(Path(path).stem + suffix))
            if os.path.realpath(path) == os.path.realpath(arguments.file):
                raise ValueError(f"{path} is the input file. Write to another name.")
            paths[key][flag] = path
    return paths
