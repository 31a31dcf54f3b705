"""Results as text and as HTML."""

import html
import sys
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_srm._console import printable
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.wording import bullets
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics.arguments import is_number

if TYPE_CHECKING:
    import pandas as pd


def number(value: float, missing: str = "") -> str:
    """Four significant digits, and whole numbers in full."""
    if np.isnan(value):
        return missing
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e8 else f"{value:.4g}"


def span(lower: float, upper: float) -> str:
    """An interval in a table's cell."""
    if np.isnan(lower):
        return ""
    ends = (f"{x:.0f}" if 1e2 <= abs(x) < 1e8 else f"{x:.3g}" for x in (lower, upper))
    return " to ".join(ends)


class Printout(NamedTuple):
    """What a result shows: a title, a table whose first row is its heading, notes and cautions."""

    title: str
    rows: list[list[str]]
    notes: Sequence[str]
    cautions: Sequence[str]
    answer: str | None = None  # what to read first

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        gap = "  " if sum(widths) + 2 * len(widths) <= 102 else " "
        table = [
            gap.join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            for name, *cells in self.rows
        ]
        notes = [textwrap.fill(note, 100, subsequent_indent="  ") for note in self.notes]
        blocks = (
            *([textwrap.fill(x, 100)] for x in (self.title, self.answer) if x),
            table,
            notes,
            bullets(c for c in self.cautions if c != self.answer),
        )
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def html(self) -> str:
        def tags(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        body = "".join(
            f"<tr>{tags('th', row[:1])}{tags('td', row[1:])}</tr>" for row in self.rows[1:]
        )
        head = f"<tr>{tags('th', self.rows[0])}</tr>"
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        notes = tags("p", [*self.notes, *(f"Caution: {text}" for text in self.cautions)])
        answer = tags("p", [self.answer] if self.answer else [])
        return f"<div>{tags('strong', [self.title])}{answer}{table}{notes}</div>"


class Shown:
    """A result that prints, and renders in a notebook, from one `Printout`."""

    def _printout(self) -> Printout:
        raise NotImplementedError

    def __repr__(self) -> str:
        return printable(self._printout().text(), sys.stdout)

    def _repr_html_(self) -> str:
        return self._printout().html()


def printout_of(result: Shown) -> Printout:
    """A result's printout, for the layers above."""
    return result._printout()


def summary_rows(table: "pd.DataFrame") -> list[list[str]]:
    """The cells of a `summary` table."""
    credible, wilks = table.attrs["intervals"]
    reference = "mle" in table
    rows = [
        ["", "median", "mean", credible, *(["MLE", wilks] if reference else []), "ESS", "R-hat"]
    ]
    for name, r in table.iterrows():
        cells = [str(name), number(r["median"]), number(r["mean"]), span(r["lower"], r["upper"])]
        if reference:
            cells += [
                number(r["mle"], "" if np.isnan(r["wilks_lower"]) else "nan"),
                span(r["wilks_lower"], r["wilks_upper"]),
            ]
        mixing = ["", ""] if np.isnan(r["r_hat"]) else [f"{r['ess']:.0f}", f"{r['r_hat']:.3f}"]
        rows.append(cells + mixing)
    return rows


def prior_note(model: Specification, skip: Sequence[str] = ()) -> str:
    """The priors and fixed values in a line."""
    parts = [
        f"{name} = {spec:g}"
        if is_number(spec)
        else f"{name} ~ {spec}" + " (default)" * (name in model.defaulted)
        for name, spec in model.specs.items()
        if name not in skip
    ]
    return "; ".join(parts)


def effort_notes(ensemble: Ensemble) -> list[str]:
    """A word on effort that the record has and the models leave unused."""
    used = any(member.effort_range for member in ensemble.members.values())
    unused = ensemble.data.measures and not used
    return ["The record's test effort is not used. srm.forecast and WithEffort use it."] * bool(
        unused
    )


def method_note(posterior: Posterior) -> str:
    """How the draws were made."""
    how = f"NUTS, {posterior.chains} chains of {posterior.size // posterior.chains:,} draws"
    if posterior.method == "pymc":
        how = how.replace("NUTS", "your own")
    elif posterior.method == "grid":
        how = f"grid, {posterior.size:,} independent draws"
    if posterior.effective:
        how = f"importance sampling, {posterior.size:,} draws"
    return f"Posterior: {how}, seed {posterior.seed}."
