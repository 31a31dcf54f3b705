"""Table 1 of Lloyd, Yip and Chan (1999), N = 400, with the credible interval as further rows.

Usage: python lloyd_table.py [RECORDS]. The paper has 500 records in each cell.
"""

import sys

import pandas as pd

from bayes_srm import models, planning, studies

RECORDS = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def cell(model, design, end):
    study = studies.run(
        model, {"N": 400, "phi": 1}, end=end, seeds=design.seeds, records=RECORDS,
        methods=["credible"], random_seed=1, progressbar=False,
    )  # fmt: skip
    return {
        "theoretical s.e.": planning.rank([design], N=400, phi=1, end=end)["se"].item(),
        "observed s.e.": study.estimates.loc["mle", "sd"],
        "infinite, %": 100 * study.estimates.loc["mle", "infinite"],
        "credible covers, %": 100 * study.table.loc["credible", "coverage"],
        "credible width": study.table.loc["credible", "width"],
    }


for model, kind in [
    (models.Recapture(), planning.Recapture),
    (models.SeededRemoval(), planning.Removal),
]:
    for design in map(kind, (0, 40, 200, 400)):
        table = pd.DataFrame({k / 5: cell(model, design, k / 5) for k in range(1, 10)})
        print(f"{design}, by phi * end\n{table.round(1).to_string()}\n", flush=True)
