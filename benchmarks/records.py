"""The real records that ship in the pysrat package. They are read from it, never copied."""

from importlib import resources

import numpy as np
import pandas as pd
from pysrat.data import NHPPData

import bayes_srm as srm

CREDIT = "Musa (1979) and the other records in pysrat, by Hiroyuki Okamura"


def tables():
    folders = resources.files("pysrat").joinpath("datasets").iterdir()
    files = sorted((f for d in folders if d.is_dir() for f in d.iterdir()), key=lambda f: f.name)
    return {f.name.removesuffix(".csv"): pd.read_csv(f) for f in files if f.name.endswith(".csv")}


def _record(table):
    ends = np.cumsum(table["time"]) if "time" in table else table["day"]
    if "indicator" in table:
        return srm.FailureTimes(ends[table["indicator"] == 1], end=ends.iloc[-1])
    effort = table[["tc", "cov"]] if "tc" in table else None
    return srm.FailureCounts(table["fault"], ends, effort=effort)


def real_records(least=10):
    """By default, the 40 records with at least ten failures."""
    records = {name: _record(table) for name, table in tables().items() if "fault" in table}
    return {name: data for name, data in records.items() if data.n_failures >= least}


def family(name):
    """The study that a record comes from."""
    return next((f for f in ("dmetrics", "tomcat") if name.startswith(f)), "musa") + " in pysrat"


def for_pysrat(data):
    if isinstance(data, srm.FailureCounts):
        return NHPPData.from_intervals(intervals=data.widths, counts=data.counts)
    ends, failed = data.steps()
    widths = np.diff(ends, prepend=0.0)
    return NHPPData.from_intervals(intervals=widths, counts=0 * failed, on_boundary=failed)
