"""What a tracker's types, labels, resolutions, states and severities mean."""

import re
from typing import NamedTuple

from bayes_srm.reading.vocabulary import WORDS, header_key, plain, word_set, words_of

DISMISSED = ("duplicate", "rejected")  # the states of a report that counts as no fault
STATES = ("open", "closed", *DISMISSED)

_BUG_WORDS = word_set("bug bugs defect defects fehler")
_NEGATIONS = word_set("not no non kein nota isnt")
_AFTER_NEGATION = ("a", "an", "really", "our")  # as in "not really a bug"
# Words that may follow "bug": a "bug report" is a bug, and a "bug bash" is not.
_BUG_SUFFIXES = word_set(
    "report reports fix confirmed critical major minor blocker high medium low"
)
_NON_BUG_SUFFIXES = word_set(
    "bash bounty hunt hunting tracker tracking week day jam smash squash scrub"
)
_STATE_STOP_WORDS = word_set("closed resolved verified as marked is status resolution wont fix")
_SEVERITY_STOP_WORDS = word_set("priority prio severity sev p s release ga beta")
_LEVEL = re.compile(r"[ps]?\d")  # of priority or severity, such as "p1"
_PRIORITY_PREFIXES = word_set("p prio priority")
_SEVERITY_PREFIXES = word_set("s sev severity")
_NUMBERED = re.compile(r"(p|prio|priority|s|sev|severity)?(\d)")
_QUOTED = r"""["']([^"']*)["']"""
_QUOTED_NAME = r"""["']name["']:\s*""" + _QUOTED


def split(text: str) -> list[str]:
    """The labels in a cell: separated by | , or ; or in a list as Python or JSON prints one."""
    if text.startswith("["):
        quoted = re.findall(_QUOTED_NAME, text) or re.findall(_QUOTED, text)
        if quoted or text == "[]":
            return quoted
    return [label.strip() for label in re.split(r"[|,;]", text) if label.strip()]


def _phrases(label: str) -> list[list[str]]:
    """The words of each part of a label. "type: bug (minor)" has three parts."""
    phrases = map(words_of, re.split(r"[:/(\[\])]| - ", label))
    return [words for words in phrases if words]


def is_bug(label: str, as_type: bool = False) -> bool | None:
    """Whether a label, or with `as_type` the type of an issue, marks a bug.

    Returns None if "bug" is followed by an unknown word, which may change its meaning.
    """
    # Most words name a bug only as the whole type of an issue: the label "error" may be a topic.
    marks_bug = as_type and plain(label) in WORDS["is_bug"]
    unclear = False
    for words in _phrases(label):
        position = next((i for i, word in enumerate(words) if word in _BUG_WORDS), None)
        if position is None:
            continue
        before = [word for word in words[:position] if word not in _AFTER_NEGATION]
        if before and before[-1] in _NEGATIONS:
            return False
        after = {word for word in words[position + 1 :] if not _LEVEL.fullmatch(word)}
        if after <= _BUG_SUFFIXES:
            marks_bug = True
        elif not after & _NON_BUG_SUFFIXES:
            unclear = True
    if marks_bug:
        return True
    return None if unclear else False


def _is_listed(meaning: str, value: str, header: str) -> bool:
    """Whether trackers.toml gives a value this meaning, everywhere or under this header."""
    entries = (plain(value), f"{header_key(header)}={plain(value)}")
    return not WORDS[meaning].isdisjoint(entries)


def _dismissed_state(text: str) -> str | None:
    """Which of `DISMISSED` a text gives, if either."""
    for phrase in _phrases(text):
        words = [word for word in phrase if word not in _STATE_STOP_WORDS]
        spellings = {"".join(phrase), "".join(words)}
        starts_as_duplicate = (  # such as "duplicate of #12"
            len(words) > 1
            and words[0] in WORDS["is_duplicate"]
            and words[1] in ("of", "issue", "bug", "report")
        )
        if starts_as_duplicate or spellings & WORDS["is_duplicate"]:
            return "duplicate"
        if spellings & WORDS["is_rejected"]:
            return "rejected"
    return None


def state(text: str, header: str = "") -> str | None:
    """Which of `STATES` a status, resolution or label gives. None for an unknown word."""
    if dismissed := _dismissed_state(text):
        return dismissed
    if _is_listed("is_open", text, header):
        return "open"
    first_word = next(iter(words_of(text)), "")
    return "closed" if WORDS["is_closed"] & {plain(text), first_word} else None


class Level(NamedTuple):
    """A numbered severity or priority, such as "P1", "severity::2" or "3 - Medium"."""

    number: int
    is_severity: bool  # and not a priority
    is_prefixed: bool  # by a word such as "P" or "severity"


def level_of(text: str, header: str = "") -> Level | None:
    """The number in a severity or priority, if it has one."""
    if re.fullmatch(r"-?\d+(\.0)?", text):
        return Level(int(float(text)), "sev" in plain(header), is_prefixed=False)
    words = words_of(text)
    for word in words:
        if match := _NUMBERED.fullmatch(word):
            prefixes = {match[1], *words} & {*_PRIORITY_PREFIXES, *_SEVERITY_PREFIXES}
            is_severity = bool(prefixes & _SEVERITY_PREFIXES) or (
                not prefixes and "sev" in plain(header)
            )
            return Level(int(match[2]), is_severity, bool(prefixes))
    return None


def severity_name(text: str) -> str:
    """The words of a severity without its number or prefix: "critical" for "P1: Critical"."""
    words = [word for word in words_of(text) if word not in _SEVERITY_STOP_WORDS]
    return "".join(word for word in words if not _NUMBERED.fullmatch(word))


def is_severe_name(text: str) -> bool | None:
    """Whether the words of a severity are those of the highest. None for unknown words."""
    spellings = {plain(text), severity_name(text)}
    if spellings & WORDS["is_severe"]:
        return True
    return False if spellings & WORDS["is_mild"] else None


def is_severity_name(text: str) -> bool:
    """Whether a text is a known word for any severity."""
    return is_severe_name(text) is not None


def is_severity_label(text: str) -> bool:
    """Whether a label says that it gives a severity or priority, as "severity::red" does."""
    words = words_of(text)
    return len(words) > 1 and words[0] in ("priority", "prio", "severity", "sev")
