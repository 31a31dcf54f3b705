"""The cheapest time to release."""

import dataclasses
import sys
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from bayes_srm._console import printable
from bayes_srm._format import format_duration, format_number
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.errors import warn
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.numerics.arguments import check_positive
from bayes_srm.numerics.arrays import Array, ignore_float_errors

if TYPE_CHECKING:
    import pandas as pd

_NEGLIGIBLE = 1e-3  # a saving below this share of the cost is within the noise of the draws


@dataclasses.dataclass(frozen=True, repr=False)
class ReleaseCost:
    """The release time with the least expected cost.

    Attributes
    ----------
    time : float
        Counted from the start of the record.
    more_testing : float
        Counted from its end; 0 if releasing now is cheapest.
    cost : float
        The expected cost still to come. What the test has cost so far is left out.
    curve : pandas.Series
        That cost by release time.
    """

    time: float
    more_testing: float
    cost: float
    curve: "pd.Series"
    sentence: str
    unit: str | None

    def __repr__(self) -> str:
        return printable(textwrap.fill(self.sentence, 100), sys.stdout)


@ignore_float_errors
def cheapest(
    ensemble: Ensemble,
    in_test: float,
    in_field: float,
    per_time: float,
    lifetime: float | None,
    effort: Effort,
) -> ReleaseCost:
    """Minimise the posterior mean of the cost over the release time."""
    import pandas as pd

    in_test = check_positive("fault_in_test", in_test, zero=True)
    in_field = check_positive("fault_in_field", in_field, zero=True)
    per_time = check_positive("test_time", per_time)
    outlook = ensemble.outlook(effort)
    data = ensemble.data
    if lifetime is None and (outlook.remaining is None or np.isinf(outlook.remaining).any()):
        raise ValueError(
            f"Under {', '.join(ensemble.without_total() or ensemble.members)} failures may never "
            "end, so their cost depends on how long the release is in use. Give lifetime=."
        )
    life = None if lifetime is None else check_positive("lifetime", lifetime)
    warn(ensemble.assumptions(effort))

    def cost(after: Array) -> Array:
        times, place = np.unique(np.append(after, after + (life or 0.0)), return_inverse=True)
        found, in_all = np.split(outlook.mean_failures(times[:, None]).mean(axis=1)[place], 2)
        escaped = (np.mean(np.asarray(outlook.remaining)) if life is None else in_all) - found
        return in_test * found + in_field * escaped + per_time * after

    # Testing for longer than this costs more than releasing today.
    longest = max(cost(np.zeros(1))[0] / per_time, data.end * 1e-6)
    after = np.append(0.0, np.geomspace(longest * 1e-4, longest, 48))
    for _ in range(4):
        best = int(cost(after).argmin())
        more = float(after[best])
        after = np.linspace(after[max(best - 1, 0)], after[min(best + 1, len(after) - 1)], 21)
    if np.subtract(*cost(np.array([0.0, more]))) < _NEGLIGIBLE * longest * per_time:
        more = 0.0
    after = np.union1d(np.linspace(0, max(3 * more, min(longest, data.end)), 61), [more])
    curve = pd.Series(cost(after), pd.Index(data.end + after, name="time"), name="cost")
    least = float(curve.iloc[np.searchsorted(after, more)])
    now = float(curve.iloc[0])
    sentence = f"Releasing now is cheapest, at an expected cost of {format_number(now, 6)}."
    if more > 0:
        date = data.date(data.end + more)
        sentence = (
            f"The cheapest release is after {format_duration(more, data.unit, named=True)} of further testing, at "
            f"{date or f'time {format_number(data.end + more, 5)}'}. Its expected cost is "
            f"{format_number(least, 4)}, against {format_number(now, 4)} for releasing now."
        )
    return ReleaseCost(data.end + more, more, least, curve, sentence, data.unit)
