"""One self-contained HTML report."""

import os
import re
import warnings
from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

import numpy as np

from bayes_srm._files import replace
from bayes_srm.analysis.decisions.release import Decision
from bayes_srm.errors import FitWarning
from bayes_srm.reporting.content import contents
from bayes_srm.results.comparison import Comparison
from bayes_srm.results.pooled import PooledFit
from bayes_srm.results.single import Fit


def for_people(text: str) -> str:
    """Numbers without exponents, and the computer's words for missing ones in plain English."""

    def spelled(match: re.Match[str]) -> str:
        size = abs(value := float(match[0]))
        if 1e-12 <= size < 1e15:
            return f"{value:,.0f}" if size >= 1e3 else np.format_float_positional(value, trim="-")
        return "nearly 0" if size < 1 else "vast"

    text = re.sub(r"(?<![\w.])\d+(\.\d+)?e[+-]\d+\b", spelled, text)
    return re.sub(r"^nan$", "unknown", re.sub(r"(?<![\w.])-?inf\b", "no limit", text))


def report(
    result: Fit | Comparison | PooledFit,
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
        A pooled result is reported as its modules in series, and then record by record.
    path : str or path
    title : str
    **goal
        The keywords of `release`, such as `reliability=0.9, mission=5`. Without them the report
        states the outlook and makes no decision.

    Returns
    -------
    Decision or None
    """
    return write(result, path, title, goal, str)


def write(
    result: Fit | Comparison | PooledFit,
    path: str | os.PathLike[str],
    title: str,
    goal: Mapping[str, Any],
    spell: Callable[[str], str],
) -> Decision | None:
    """`report`, for a caller that may `spell` the options in its remedies in its own way."""
    import jinja2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # they are all in the report
        values = contents(result, goal)
    source = resources.files(__name__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    engine.filters |= {
        "people": lambda text: spell(for_people(text)),
        "numbers": for_people,
        "spell": spell,
    }
    page = engine.from_string(source).render(title=title, **values)
    replace(path, page.encode(errors="replace"))
    return values["decision"]
