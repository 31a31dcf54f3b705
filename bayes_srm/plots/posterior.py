"""The posterior of the number of faults, over its profile likelihood."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.plots.style import BLUE, RED, axes, finish, whole_ticks
from bayes_srm.results.base import Result, forecaster_of
from bayes_srm.text.printout import interval_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@ignore_float_errors
def faults(result: Result, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """The posterior of N over the profile likelihood, with the credible and the Wilks interval.

    For a growth curve the profile and the Wilks interval are those of the mean number of faults,
    which may lie below the number found. A mixture has no profile. An arrow marks an interval that
    runs off the plot.
    """
    forecaster = forecaster_of(result)
    ax = axes(ax)
    draws = forecaster.draws("N")
    fitted_model = forecaster.primary
    intervals = [(result.interval("N", level), BLUE, "")]
    name = fitted_model.model.scale_parameter if len(forecaster.components) == 1 else None
    name = name if name in fitted_model.mle.model.free else None
    if name is not None:
        intervals.append(
            (fitted_model.mle.interval(name, level), RED, "" if name == "N" else f" for {name}")
        )
    least = draws.min() if np.isfinite(draws).any() else fitted_model.data.n_found
    low = int(min(least, *(interval.lower for interval, _, _ in intervals)))
    # A heavy tail is cut short, or the bulk would shrink to a spike.
    finite = draws[np.isfinite(draws)] if np.isfinite(draws).any() else np.array([low])
    bulk = np.quantile(finite, 0.75) - low + 1
    reach = max(np.quantile(finite, 0.99), *(interval.upper for interval, _, _ in intervals))
    high = int(min(reach + 0.1 * (reach - low), low + 5 * bulk)) + 2
    width = max(1, (high - low) // 50)
    edges = np.arange(low, high + width + 1, width) - 0.5
    heights = np.histogram(finite, edges)[0]
    beyond = np.mean(draws > edges[-1])
    label = "Posterior" + (f" ({beyond:.0%} lies further right)" if beyond >= 0.005 else "")
    ax.stairs(heights / heights.max(), edges, fill=True, color=BLUE, alpha=0.4, label=label)
    if name is not None:
        first = max(low, 0 if name == "N" else 1e-3)
        values = first + (high - first) * np.linspace(0, 1, 80) ** 2  # the peak lies to the left
        profile = np.exp(fitted_model.mle.profile(name, values) - fitted_model.mle.log_likelihood)
        ax.plot(values, profile, color=RED, label=f"Profile likelihood of {name}")
    for row, (interval, colour, suffix) in enumerate(intervals):
        y = -0.05 * (row + 1)
        cut = interval.upper > high
        text = (
            f"{level * 100:g}% {interval.kind}{suffix}: "
            f"{interval_cell(*interval).replace('inf', 'no limit')}"
        )
        ax.plot(
            [interval.lower, min(interval.upper, high)],
            [y, y],
            color=colour,
            linewidth=3.5,
            label=text,
        )
        ax.plot(
            min(interval.upper, high),
            y,
            ">" if cut else "|",
            color=colour,
            markersize=8,
            clip_on=False,
        )
    ax.set(ylim=(-0.15, 1.08), yticks=[0, 0.5, 1])
    whole_ticks(ax.xaxis)
    return finish(ax, "Number of faults, found or not", "Height relative to the peak")
