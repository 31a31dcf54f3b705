"""The import paths that the guide to a new model gave in 0.3. New code uses `bayes_srm.extend`."""

import sys

from bayes_srm.models.core import parameters, predictive, scale, statistics

sys.modules[f"{__name__}.content"] = scale
sys.modules[f"{__name__}.outlook"] = predictive
sys.modules[f"{__name__}.parameters"] = parameters
sys.modules[f"{__name__}.summaries"] = statistics
