"""Faults that are fixed only at scheduled times."""

import numpy as np
from scipy import special

from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.statistics import Exposure
from bayes_srm.models.fault_count.base import FaultCount, draw_repeats
from bayes_srm.numerics.arrays import Params
from bayes_srm.numerics.special import log_stirling2
from bayes_srm.records import DebugPeriods, Record


class PeriodicDebugging(FaultCount[DebugPeriods]):
    """N faults that each fail at rate `phi`, perhaps repeatedly, until their period ends.

    Takes `DebugPeriods`. See Das, Dewanji, Sobti and Chakraborty (2013).

    Parameters
    ----------
    N : prior or int, optional
        The number of faults at the start, found or not.
    phi : prior or float, optional
        The failure rate of one fault, per unit of time.
    """

    records = (DebugPeriods,)
    assumes_equal_rates = True

    def exposure(self, data: DebugPeriods) -> Exposure:
        m = data.failures
        d = data.distinct
        # A period's m failures split among its d faults in S(m, d) ways, a Stirling number.
        log_splits = [log_stirling2(*pair) for pair in zip(m.tolist(), d.tolist(), strict=True)]
        constant = m * np.log(data.widths) - special.gammaln(m + 1) + log_splits
        return Exposure(
            found=d.cumsum(dtype=float),
            failures=m.cumsum(dtype=float),
            exposure=(d * data.ends).cumsum(),
            elapsed=data.ends,
            constant=constant.cumsum(),
        )

    def expected_failures(self, n: float, phi: float, data: DebugPeriods) -> float:
        return data.n_failures  # the observed number stands in, as in Das et al. (2013) (7)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        if design.ends is None:
            raise ValueError(f"{self.name} needs ends=, the times of debugging.")
        left = int(p["N"])
        failures = []
        distinct = []
        for hazard in p["phi"] * np.diff(design.ends, prepend=0.0):
            chance = -np.expm1(-hazard)
            check_simulation_size(left * chance)
            found = rng.binomial(left, chance)
            failures.append(found + draw_repeats(found, hazard, rng))
            distinct.append(found)
            left -= found
        return DebugPeriods(design.ends, failures, distinct)
