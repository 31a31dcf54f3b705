"""What a tracker's types, labels, resolutions and states mean."""

import re

from bayes_srm.reading.vocabulary import WORDS, key, names, plain, words_of

_BUG = names("bug bugs defect defects fehler")
_NOT = names("not no non kein nota isnt")
_STILL_A_BUG = names("report reports fix confirmed critical major minor blocker high medium low")
_ANOTHER_THING = names("bash bounty hunt hunting tracker tracking week day jam smash squash scrub")
_FILLER = names("closed resolved verified as marked is status resolution wont fix")
_OF_SEVERITY = names("priority prio severity sev p s release ga beta")

DISMISSED = ("duplicate", "rejected")
STATES = ("open", "closed", *DISMISSED)


def split(text: str) -> list[str]:
    """The labels in a cell, also where it holds a list as Python or JSON prints one."""
    if text.startswith("["):
        quoted = r"""["']([^"']*)["']"""
        found = re.findall(r"""["']name["']:\s*""" + quoted, text) or re.findall(quoted, text)
        if found or text == "[]":
            return found
    return [tag.strip() for tag in re.split(r"[|,;]", text) if tag.strip()]


def _parts(label: str) -> list[list[str]]:
    """A label's scope, value and remarks, each as words."""
    return [words for part in re.split(r"[:/(\[\])]| - ", label) if (words := words_of(part))]


def is_bug(label: str, as_type: bool = False) -> bool | None:
    """Whether a type or label marks a bug. None for "bug" and then a word that may change it."""
    # Most words name a bug only as the whole type of an issue: the label "error" may be a topic.
    verdicts: list[bool | None] = [as_type and plain(label) in WORDS["is_bug"]]
    for words in _parts(label):
        place = next((i for i, word in enumerate(words) if word in _BUG), None)
        if place is None:
            continue
        before = [word for word in words[:place] if word not in ("a", "an", "really", "our")]
        if before and before[-1] in _NOT:
            return False
        after = {word for word in words[place + 1 :] if not re.fullmatch(r"[ps]?\d", word)}
        verdicts.append(after <= _STILL_A_BUG or (False if after & _ANOTHER_THING else None))
    return True if True in verdicts else None if None in verdicts else False


def _listed(meaning: str, value: str, header: str) -> bool:
    return not WORDS[meaning].isdisjoint((plain(value), f"{key(header)}={plain(value)}"))


def _dismissal(text: str) -> str | None:
    for part in _parts(text):
        words = [word for word in part if word not in _FILLER]
        first, second = [*words, "", ""][:2]
        spellings = {"".join(part), "".join(words)}
        if spellings & WORDS["is_duplicate"] or (
            first in WORDS["is_duplicate"] and second in ("of", "issue", "bug", "report")
        ):
            return "duplicate"
        if spellings & WORDS["is_rejected"]:
            return "rejected"
    return None


def state(text: str, header: str = "") -> str | None:
    """Which of `STATES` a status, resolution or label gives. None for a word that is unknown."""
    if dismissed := _dismissal(text):
        return dismissed
    if _listed("is_open", text, header):
        return "open"
    first = next(iter(words_of(text)), "")
    return "closed" if WORDS["is_closed"] & {plain(text), first} else None


def is_severe(text: str, header: str = "") -> bool | None:
    """Whether a severity, priority or label is of the highest. None for one that is unknown."""
    text = text.removesuffix(".0")
    words = [word for word in words_of(text) if word not in _OF_SEVERITY]
    # Such as "1 - Critical", "P2: High" and "priority/P0".
    named = [word for word in words if not re.fullmatch(r"[ps]?\d", word)]
    for meaning in ("is_severe", "is_mild"):
        if any(_listed(meaning, form, header) for form in (text, "".join(named or words))):
            return meaning == "is_severe"
    return None
