"""What the plots share: colours, labels and bands."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srm.numerics.arrays import Array, probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From the palette of Okabe and Ito, which stays distinct under colour blindness.
BLUE, ORANGE, RED, GREY, BLACK = "#0072B2", "#E69F00", "#D55E00", "#777777", "#222222"
SIZE = (6.4, 4.0)


def axes(ax: "Axes | None") -> "Axes":
    """The given axes, or new ones."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    return ax


def timed(label: str, unit: str | None) -> str:
    """An axis label with the time unit."""
    return f"{label} ({f'{unit}s' if unit else 'time units of the record'})"


def finish(ax: "Axes", x: str, y: str, legend: str | None = "best") -> "Axes":
    """Label the axes. A user's text is never read as mathematics."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(loc=legend, fontsize="small", frameon=False)
    return ax


def band(
    ax: "Axes", x: Array, draws: Array, level: float, colour: str, label: str, **style: Any
) -> Array:
    """Shade the central band of draws, which are the last axis. Returns low, median and high."""
    tail = (1 - probability("level", level)) / 2
    rows = np.quantile(draws, [tail, 0.5, 1 - tail], axis=-1)
    usual: dict[str, Any] = {
        "alpha": 0.2,
        "linewidth": 0,
        "label": f"{label}, {level * 100:g}% ETI",
    }
    ax.fill_between(x, rows[0], rows[2], color=colour, **usual | style)
    return rows


def percent(ax: "Axes", axis: str = "y") -> None:
    """Show an axis's shares as percentages."""
    from matplotlib.ticker import PercentFormatter

    getattr(ax, f"{axis}axis").set_major_formatter(PercentFormatter(1))


def whole_ticks(axis: Any) -> None:
    """Tick an axis at whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
