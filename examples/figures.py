"""Draw the README's two pictures. Usage: python figures.py [FOLDER]."""

import sys
from pathlib import Path

import bayes_srm as srm
from bayes_srm import plots

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "images"
whole = srm.datasets.load("ntds")
data = whole.until(250)

fit = srm.fit(srm.models.JelinskiMoranda(), data, method="grid", draws=25_000, random_seed=1)
plots.faults(fit).figure.savefig(folder / "faults.png", dpi=110)

ax = plots.cumulative(srm.compare(data, random_seed=1, progressbar=False), horizon=300)
later = whole.times[(whole.times > 250) & (whole.times <= 550)]
ax.plot(later, whole.found_by(later), "kx", label="What happened next")
ax.legend(fontsize="small", frameon=False)
ax.figure.savefig(folder / "forecast.png", dpi=110)
