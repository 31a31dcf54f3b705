"""The headers that are recognised, by the role of their column."""

import functools
import re
import tomllib
import unicodedata
from importlib import resources

PERIODS = ("day", "week", "month", "sprint", "iteration", "interval", "period")
_FAILURES = ("failures", "defects", "bugs", "faults", "errors", "failure", "defect")
UNITS = {
    word: unit
    for unit, words in {
        "second": "s sec secs second seconds",
        "minute": "min mins minute minutes",
        "hour": "h hr hrs hour hours",
        "day": "d day days",
        "week": "wk wks week weeks",
        "month": "month months",
    }.items()
    for word in words.split()
}


@functools.lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Text without case, accents, spaces or punctuation."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", bare))


def words_of(text: str) -> list[str]:
    """The words of a header or a label, however they are joined."""
    parts = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))
    return [plain(part) for part in parts]


def names(text: str) -> frozenset[str]:
    """A set of names from a text that lists them."""
    return frozenset(word if word[0] == "~" else plain(word) for word in text.split())


def _forms(*patterns: str, of: tuple[str, ...] = _FAILURES) -> frozenset[str]:
    return frozenset(pattern.format(word) for pattern in patterns for word in of)


def _trackers() -> dict[str, frozenset[str]]:
    """The words of all trackers, by their meaning."""
    words: dict[str, set[str]] = {}
    text = resources.files(__package__).joinpath("trackers.toml").read_text("utf-8")
    for tracker in tomllib.loads(text).values():
        for meaning, listed in tracker.items():
            found = ("=".join(map(plain, word.split("="))) for word in listed.split(","))
            words.setdefault(meaning, set()).update(found)
    return {meaning: frozenset(found) for meaning, found in words.items()}


WORDS = _trackers()

# Each role has tiers of names. The first tier that matches wins; a tie within it is an error.
# A name with a tilde stands for any header that `_gist` reads so.
ROLES: dict[str, tuple[frozenset[str], ...]] = {
    "time": (
        names("t ft failuretime failuretimes cumulativetime cumtime end ends endtime ~elapsed"),
        names("time times testtime ttf timetofailure"),
        _forms("{}", "{}s", "{}no", "{}number", "{}index", "test{}", of=PERIODS) | {"~period"},
    ),
    "effort": (names("~effort"),),
    "gap": (
        names("if gap gaps tbf interfailure interfailuretime interfailuretimes")
        | names("timebetweenfailures timesbetweenfailures timebetweenfailure"),
        names("~gap"),
    ),
    "number": (names("fn failurenumber failureno errorno"),),
    "count": (
        names("fc"),
        names("count counts found failures defects bugs faults errors")
        | _forms("{}found", "{}count", "{}counts", "{}detected", "new{}", "numberof{}", "noof{}"),
        names("~count"),
    ),
    "cumulative": (
        names("cfc cumulative cumulativecount cumulativefailurecount runningtotal")
        | _forms("cumulative{}", "cum{}", "{}cumulative"),
        names("~cumulative"),
    ),
    "fault": (names("fault"), names("faultid faultlabel faultname")),
    "indicator": (names("indicator"),),
    "distinct": (names("distinct") | _forms("distinct{}", "unique{}"),),
    "seeded": (names("seeded seed isseeded"),),
    "fixed": (names("fixed fixes corrected repaired ~fixed"),),
    "hits": (names("hits hitcount occurrences frequency freq timesseen timeshit events"),),
    "reviewer": (names("reviewer inspector tester evaluator rater reader participant foundby"),),
    "marks": (),
    "date": (
        WORDS["date"],
        names("~created"),
        names("date datefound founddate weekof weekstarting timestamp datum fecha 日付 日期"),
    ),
    "type": (WORDS["type"], names("type tracker kind typ tipo тип 类型")),
    "id": (WORDS["id"], names("issueid id"), names("number iid")),
    **{
        role: (WORDS[role],)
        for role in WORDS
        if role not in ("date", "type", "id", "other") and not role.startswith("is_")
    },
}
KNOWN = frozenset().union(*(tier for tiers in ROLES.values() for tier in tiers))
# A table needs one of these to be a record.
ESSENTIAL_ROLES = ("time", "gap", "count", "cumulative", "fault", "date", "effort")
ESSENTIAL = frozenset().union(*(tier for role in ESSENTIAL_ROLES for tier in ROLES[role]))

_FAULTS = names("failure failures defect defects bug bugs fault faults error errors fehler issues")
_SUMMED = names("cum cumul cumulative cumulated accumulated running kumuliert")
_EACH = names("new newly per weekly daily monthly each")
_COUNTED = _EACH | names(
    "number no num nr n of count counts found detected reported observed logged"
)
_COUNTED |= names("opened discovered raised total software in this by tally anzahl") | {*PERIODS}
_SPENT = names("time cpu effort duration exec execution runtime") | {
    word for word, unit in UNITS.items() if unit in ("second", "minute", "hour") and len(word) > 1
}
_OF_TEST = names(
    "test testing tested run of the in per calendar no number nr index wall clock spent"
)
_OF_TEST |= names("tester staff person man work working operating total")
_BORN = names(
    "created creation reported report submitted submit opened open found raised logged filed"
)
_BORN |= names("entered detected discovered")
_FIXED = names("fixed fixes closed resolved corrected repaired removed")
_PEOPLE = names("tester testers person man staff")


def _gist(words: frozenset[str]) -> str | None:
    """What a header that is in no list says, if all its words are understood."""
    rest = words - _SUMMED
    summed = bool(words & _SUMMED)
    if (
        words & _BORN
        and words & {"date", "on", "at"}
        and words <= _BORN | _FAULTS | {"date", "on", "at", "time"}
    ):
        return "~created"
    if words & {"between", "since", "inter", "interfailure"} and words & (_SPENT | {"days"}):
        return "~gap" if words & (_FAULTS | {"last", "previous", "interfailure"}) else None
    if words >= {"to", "date"} or words >= {"so", "far"}:
        rest = rest - {"to", "date", "so", "far"}
        summed = True
    if rest & _FIXED and rest <= _FIXED | _FAULTS | _COUNTED and not rest & _BORN:
        return "~fixed"
    if rest & _PEOPLE and rest & {"days", "weeks"} and rest <= _PEOPLE | _OF_TEST | {*UNITS}:
        return "~elapsed" if summed else "~effort"
    if rest & (_FAULTS | {"newly", "new", "count"}) and rest <= _FAULTS | _COUNTED:
        return "~cumulative" if summed else "~count"
    if rest & _SPENT and rest <= _SPENT | _OF_TEST | {"elapsed", *UNITS, *PERIODS}:
        return "~elapsed" if summed or "elapsed" in words else "~effort"
    return "~period" if words & {*PERIODS} and words <= {*PERIODS} | _OF_TEST else None


def names_faults(header: str) -> bool:
    """Whether a header could stand above the faults' labels."""
    thing = "fault|bug|defect|crash|failure|error|issue|problem|finding|signature|bucket|stack"
    label = "id|name|label|no|nr|number|key|signature|hash|bucket"
    return bool(re.fullmatch(f"({thing})({label})?", plain(header)))


def is_per_interval(header: str) -> bool:
    """Whether a header says plainly that its counts are not running totals."""
    words = words_of(header)
    return key(header) == "fc" or bool(_EACH.intersection(words)) or plain(header).startswith("new")


def is_summed(header: str) -> bool:
    """Whether a header says plainly that its numbers are running totals."""
    return bool(_SUMMED.intersection(words_of(header)))


def unit_of(header: str) -> str | None:
    """The unit of time or the period that a header names."""
    words = words_of(header)
    named = [UNITS[word] for word in words if word in UNITS and (len(word) > 1 or len(words) > 1)]
    return next(iter(named), next((p for p in PERIODS if p in plain(header)), None))


@functools.lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header as the vocabulary spells it, without a bracketed remark or a JSON field's path."""
    text = re.sub(r"^((fields|node|attributes|System|Microsoft\.VSTS\.\w+)\.)+", "", header[:200])
    text = re.sub(r"\.(name|nodes|edges|value|displayName|title)$", "", text)
    if plain(text) in KNOWN:
        return plain(text)
    bare = re.sub(r"[(\[].*?[)\]]", "", text)
    if plain(bare) in KNOWN and not is_summed(text):
        return plain(bare)
    nested = "." in bare.strip(".") and " " not in bare  # such as milestone.created_at
    gist = (
        None if nested else _gist(frozenset(words_of(bare)) | _SUMMED.intersection(words_of(text)))
    )
    return gist or plain(bare)
