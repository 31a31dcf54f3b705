"""Test planning: how long a test shows a goal, and which design counts the faults best."""

from bayes_srm.planning.demonstrations import Demonstration, demonstration
from bayes_srm.planning.designs import Periodic, Recapture, Removal, rank

__all__ = ["Demonstration", "Periodic", "Recapture", "Removal", "demonstration", "rank"]
