"""Simulation studies of the estimators and their intervals."""

from bayes_srm.studies.calibration import calibrate
from bayes_srm.studies.coverage import Study, run
from bayes_srm.studies.generators import RenewalFaults

__all__ = ["RenewalFaults", "Study", "calibrate", "run"]
