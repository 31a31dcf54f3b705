"""Van Pul's design, 10,000 records for each N: coverage, width, and the time on one core."""

import time

from bayes_srm import models, studies

if __name__ == "__main__":
    began = time.perf_counter()
    for n in (50, 500, 5000):
        model = models.JelinskiMoranda()
        truth = {"N": n, "phi": 1}
        print(studies.run(model, truth, end=1, records=10_000, random_seed=1), end="\n\n")
    print(f"{time.perf_counter() - began:.0f} s in all")
