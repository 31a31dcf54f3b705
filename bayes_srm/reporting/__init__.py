"""One self-contained HTML report."""

import os
import re
import warnings
from importlib import resources
from typing import Any

import numpy as np

from bayes_srm._files import replace
from bayes_srm.errors import FitWarning
from bayes_srm.reporting.content import Reportable, contents
from bayes_srm.results.decision import Decision


def _without_exponent(match: re.Match[str]) -> str:
    value = float(match[0])
    if value < 1e-12:
        return "nearly 0"
    if value >= 1e15:
        return "vast"
    return f"{value:,.0f}" if value >= 1e3 else np.format_float_positional(value, trim="-")


def plain_numbers(text: str) -> str:
    """A table's cell or a prior, without exponents, and with "inf" and "nan" in plain English."""
    if text == "nan":
        return "unknown"
    text = re.sub(r"(?<![\w.])\d+(\.\d+)?e[+-]\d+\b", _without_exponent, text)
    return re.sub(r"(?<![\w.])-?inf\b", "no limit", text)


def report(
    result: Reportable,
    path: str | os.PathLike[str],
    *,
    title: str = "Software reliability report",
    **goal: Any,
) -> Decision | None:
    """Write a report: the decision, plots, estimates, checks, and what is needed to redo it.

    The file has no scripts and loads nothing else.

    Parameters
    ----------
    result : Fit, Comparison or a pooled result
        A pooled result is reported as its modules in series, and then record by record. Its
        `.series()` and `.new_release()` can be reported too.
    path : str or path
    title : str
    **goal
        The keywords of `release`, such as `reliability=0.9, mission=5`. Without them the report
        states the outlook and makes no decision.

    Returns
    -------
    Decision or None
    """
    import jinja2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are all in the report
        values = contents(result, goal)
    source = resources.files(__name__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    engine.filters["plain_numbers"] = plain_numbers
    page = engine.from_string(source).render(title=title, **values)
    replace(path, page.encode(errors="replace"))
    return values["decision"]
