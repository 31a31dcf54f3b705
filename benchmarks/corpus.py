"""A corpus of real records, and the forecasts on which it is scored. See docs/benchmarks.md.

A corpus is a folder with records.json: a list of records, each with `family`, `kind`, `least`,
`credit`, and either `times` and `end` or `ends` and `counts`.
"""

import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import bayes_srm as srm
from bayes_srm.analysis.defaults import suited
from bayes_srm.models.wandering.learnt import LEARNT, Learnt
from bayes_srm.results.comparison import weigh

# The share of a record that is known, and the shares up to which it is forecast.
CUTS = {0.125: (0.25, 1), 0.25: (0.5, 1), 0.5: (0.75, 1), 0.75: (1,)}
FOLDS = Path(__file__).with_name("folds.json")


class Cut(NamedTuple):
    family: str
    kind: str
    share: float
    whole: srm.FailureTimes | srm.FailureCounts
    past: srm.FailureTimes | srm.FailureCounts
    horizons: list[float]
    found: list[int]


def entries(folder):
    return json.loads((Path(folder) / "records.json").read_text(encoding="utf-8"))


def part(data, share):
    """A share of the time or, for counts, of the intervals."""
    if isinstance(data, srm.FailureTimes):
        return data.until(share * data.end)
    return data.until(data.ends[max(1, int(len(data.ends) * share + 1e-9)) - 1])


def cut(data, share, stops, family, kind):
    past, later = part(data, share), [part(data, stop) for stop in stops]
    horizons, found = [x.end - past.end for x in later], [x.n_found - past.n_found for x in later]
    return Cut(family, kind, share, data, past, horizons, found)


def cuts_of(data, family, kind, least):
    """A past too small to have earned the record its place would give the future away."""
    for share, stops in CUTS.items():
        one = cut(data, share, stops, family, kind)
        timed = isinstance(data, srm.FailureTimes)
        if one.past.n_found >= least and (timed or len(one.past.ends) >= 4):
            yield one


def cuts(folder):
    for entry in entries(folder):
        if "times" in entry:
            data = srm.FailureTimes(entry["times"], entry["end"])
        else:
            data = srm.FailureCounts(entry["counts"], entry["ends"])
        yield from cuts_of(data, entry["family"], entry["kind"], entry["least"])


def folds_of(some, count):
    """Families dealt to folds, the largest first, within each kind."""
    sizes, folds = Counter(one.family for one in some), [[] for _ in range(count)]
    kinds = {one.family: one.kind for one in some}
    for place, family in enumerate(sorted(sizes, key=lambda f: (kinds[f], -sizes[f], f))):
        folds[place % count].append(family)
    return folds


def forecaster(cross_validated=True, draws=1000):
    """The default `compare`; for a family that it learnt from, with what was learnt without it."""
    folds = json.loads(FOLDS.read_text(encoding="utf-8")) if cross_validated else []
    learnt = {family: Learnt.of(fold["values"]) for fold in folds for family in fold["families"]}

    def compare(data, family=None):
        own = learnt.get(family, LEARNT)
        return weigh(data, suited(data, own), 1, False, draws, own)

    return compare
