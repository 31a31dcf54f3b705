"""What a tracker's types, labels, resolutions and states mean."""

import re

from bayes_srm.reading.vocabulary import names, plain, words_of

_BUG = names("bug bugs defect defects fehler")
# These name a bug only as the whole type of an issue: the label "error" may be a topic.
_BUG_TYPES = names(
    "bogue anomalie défaut error erro errore defecto defeito difetto fout błąd chyba"
)
_BUG_TYPES |= names(
    "fel feil fejl virhe hiba hata ошибка баг дефект バグ 不具合 缺陷 故障 错误 버그"
)
_NOT = names("not no non kein nota isnt")
_STILL_A_BUG = names("report reports fix confirmed critical major minor blocker high medium low")
_ANOTHER_THING = names("bash bounty hunt hunting tracker tracking week day jam smash squash scrub")
GENERIC_TYPES = names("issue incident ticket")

_DUPLICATE = names("duplicate duplicated dup dupe duplikat doublon duplicado duplicada duplicato")
_DUPLICATE |= names("duplicaat дубликат 重複 重复 중복")
_REJECTED = names(
    "invalid notabug nobug notbug nonbug notadefect notanissue notaproblem notanerror"
)
_REJECTED |= names("bydesign designed worksdesigned workingdesigned worksintended workingintended")
_REJECTED |= names(
    "worksexpected intendedbehavior intendedbehaviour expectedbehavior expectedbehaviour"
)
_REJECTED |= names("rejected nochangerequired usererror ungültig abgelehnt keinfehler invalide")
_REJECTED |= names(
    "nonvalide rejeté rejetée inválido inválida rechazado rechazada rejeitado отклонено"
)
_FILLER = names("closed resolved verified as marked is status resolution")

_CLOSED = names("closed done resolved verified fixed complete completed canceled cancelled removed")
_CLOSED |= names("released merged wontfix wontdo geschlossen erledigt fertig gelöst fermé fermée")
_CLOSED |= names("terminé résolu résolue cerrado cerrada resuelta resuelto finalizada listo hecho")
_CLOSED |= names(
    "concluído fechado resolvido chiuso risolto закрыт готово 完了 解決済み 完成 已关闭 已解决"
)
_OPEN = names("open opened new active reopened todo backlog triage assigned confirmed unconfirmed")
_OPEN |= names(
    "inprogress inreview started unstarted acknowledged feedback indeterminate offen ouvert"
)
_UNRESOLVED = names(
    "unresolved open none reopened new nichterledigt nonrésolu sinresolver 未解決 未解决"
)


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
    verdicts: list[bool | None] = [as_type and plain(label) in _BUG_TYPES]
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


def dismissal(text: str) -> str | None:
    """Why a resolution, state or label says that a report was no new fault, if it does."""
    for words in _parts(text):
        words = [word for word in words if word not in _FILLER]
        if (
            words
            and words[0] in _DUPLICATE
            and words[1:2] in ([], ["of"], ["issue"], ["bug"], ["report"])
        ):
            return "duplicates"
        if "".join(words) in _REJECTED:
            return "no fault"
    return None


def is_open(status: str) -> bool | None:
    """Whether a status leaves a report open. None for a word that a team made up."""
    first = next(iter(words_of(status)), "")
    if plain(status) in _CLOSED or first in _CLOSED:
        return False
    return True if plain(status) in _OPEN else None


def is_unresolved(resolution: str) -> bool:
    """Whether a resolution says that there is none."""
    return plain(resolution) in _UNRESOLVED or not plain(resolution)
