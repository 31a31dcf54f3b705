"""The headers that are recognised, by the role of their column."""

import functools
import re
import unicodedata

PERIODS = ("day", "week", "month", "sprint", "iteration", "interval", "period")
_FAILURES = ("failures", "defects", "bugs", "faults", "errors", "failure", "defect")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _forms(*patterns: str, of: tuple[str, ...] = _FAILURES) -> frozenset[str]:
    return frozenset(pattern.format(word) for pattern in patterns for word in of)


# Each role has tiers of names. The first tier that matches wins; a tie within it is an error.
ROLES: dict[str, tuple[frozenset[str], ...]] = {
    "time": (
        _words("t ft failuretime failuretimes cumulativetime cumtime end ends endtime"),
        _words("time times testtime"),
        _forms("{}", "{}s", "{}no", "{}number", "{}index", "test{}", of=PERIODS),
    ),
    "gap": (
        _words("if gap gaps tbf interfailure interfailuretime interfailuretimes")
        | _words("timebetweenfailures timesbetweenfailures timebetweenfailure"),
    ),
    "number": (_words("fn failurenumber failureno errorno"),),
    "count": (
        _words("fc"),
        _words("count counts found failures defects bugs faults errors")
        | _forms("{}found", "{}count", "{}counts", "{}detected", "new{}", "numberof{}", "noof{}"),
    ),
    "cumulative": (
        _words("cfc cumulative cumulativecount cumulativefailurecount runningtotal")
        | _forms("cumulative{}", "cum{}", "{}cumulative"),
    ),
    "fault": (_words("fault"), _words("faultid faultlabel faultname")),
    "indicator": (_words("indicator"),),
    "distinct": (_words("distinct") | _forms("distinct{}", "unique{}"),),
    "seeded": (_words("seeded seed isseeded"),),
    "date": (
        _words("created createdat createdon createddate datecreated creationdate creationtime")
        | _words("creationts opened openedat opendate dateopened reported reportedon datereported"),
        _words("date datefound founddate weekof weekstarting timestamp"),
    ),
    "type": (_words("issuetype workitemtype worktype"), _words("type tracker kind")),
    "severity": (_words("severity bugseverity sev"),),
    "resolution": (_words("resolution statereason"), _words("status")),
    "labels": (_words("labels label tags"),),
    "pull_request": (_words("pullrequest ispullrequest"),),
    "id": (_words("issuekey bugid key"), _words("issueid id"), _words("number")),
}
KNOWN = frozenset().union(*(tier for tiers in ROLES.values() for tier in tiers))
# A table needs one of these to be a record.
ESSENTIAL = frozenset().union(
    *(
        tier
        for role in ("time", "gap", "count", "cumulative", "fault", "date")
        for tier in ROLES[role]
    )
)


@functools.lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Text without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def key(header: object) -> str:
    """A header as the vocabulary spells it. A bracketed remark that is only a unit is dropped."""
    text = str(header)[:200]
    return plain(text) if plain(text) in KNOWN else plain(re.sub(r"[(\[].*?[)\]]", "", text))
