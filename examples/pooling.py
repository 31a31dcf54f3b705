"""Five finished releases sharpen the estimate for a sixth, after four weeks of testing.

The records are simulated: about 120 faults a release, of which each week finds about 12%.
"""

import warnings

import numpy as np

import bayes_srm as srm
from bayes_srm import models

warnings.simplefilter("ignore", srm.FitWarning)
model = models.Pooled(models.JelinskiMoranda())
weeks = {"1.0": 26, "1.1": 26, "1.2": 26, "1.3": 26, "1.4": 26, "1.5": 4}
records = model.simulate(
    {"faults": 120, "rate": 0.13, "faults_spread": 0.2, "rate_spread": 0.2},
    ends={release: np.arange(1, length + 1) for release, length in weeks.items()},
    random_seed=1,
)
records = {release: record.relabelled(unit="week") for release, record in records.items()}

result = srm.fit(model, records, random_seed=1)
alone = srm.fit(models.JelinskiMoranda(), records["1.5"], method="grid", random_seed=1)
print(f"{result}\n\nN of release 1.5, from its {records['1.5']}")
print(f"  alone:  {alone.interval('N')}\n  pooled: {result['1.5'].interval('N')}")
print(result["1.5"].release(max_remaining=10, confidence=0.9))
print(f"\n{result.new_release()}")
