"""The headers that are recognised, by the role of their column."""

import functools
import re
import unicodedata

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
    "date": (
        names("created createdat createdon createddate datecreated creationdate creationtime")
        | names("creationts opened openedat opendate dateopened reported reportedon datereported")
        | names("createdatutc erstellt erstelltam création créé crééle créée creada creado creata")
        | names("creato criado criada aangemaakt gemaakt utworzono utworzone vytvořeno skapad")
        | names("opprettet oprettet luotu létrehozva oluşturuldu создано создан датасоздания")
        | names("作成日 作成日時 创建日期 创建时间 已创建 建立日期 생성일 만듦 datedecréation")
        | names("fechadecreación datadecriação datadicreazione erstellungsdatum datadeenvio")
        | names("fechadeenvío datedesoumission meldungsdatum"),
        names("~created"),
        names("date datefound founddate weekof weekstarting timestamp datum fecha 日付 日期"),
    ),
    "type": (
        names("issuetype workitemtype worktype vorgangstyp typedeticket typededemande")
        | names(
            "tipodeincidencia tipodeitem tipodependência tipodeproblema tipoticket tipodiproblema"
        )
        | names("tiposegnalazione typzgłoszenia typpožadavku ärendetyp типзадачи типзапроса")
        | names("課題タイプ 问题类型 事务类型 이슈유형"),
        names("type tracker kind typ tipo тип 类型"),
    ),
    "severity": (names("severity bugseverity sev"),),
    "resolution": (
        names("resolution statereason reason resolvedreason lösung résolution resolución resolução")
        | names("risoluzione oplossing rozwiązanie решение резолюция 解決状況 解决结果 해결책"),
    ),
    "status": (
        names("status state bugstatus statetype statuscategory statusstatuscategorykey état statut")
        | names("estado stato situação stan статус ステータス 状态 상태"),
    ),
    "closed": (
        names("resolved resolvedat resolutiondate resolveddate closedat closeddate dateclosed")
        | names("closedon completed completedat erledigt résolue resuelta resolvido"),
    ),
    "duplicate_of": (names("dupeof duplicateof linksclosedasduplicateof"),),
    "labels": (
        names("labels label tags stichwörter étiquettes etiquetas rótulos метки ラベル 标签"),
    ),
    "pull_request": (names("pullrequest ispullrequest pullrequesturl pullrequesthtmlurl"),),
    "link": (names("htmlurl url weburl typename"),),
    "id": (
        names("issuekey bugid key vorgangsschlüssel clédeticket clavedeincidencia identifier"),
        names("issueid id"),
        names("number iid"),
    ),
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
_OF_TEST |= names("staff person man work working operating total")
_BORN = names(
    "created creation reported report submitted submit opened open found raised logged filed"
)
_BORN |= names("entered detected discovered")


def _gist(words: frozenset[str]) -> str | None:
    """What a header that is in no list says, if all its words are understood."""
    rest, summed = words - _SUMMED, bool(words & _SUMMED)
    if (
        words & _BORN
        and words & {"date", "on", "at"}
        and words <= _BORN | _FAULTS | {"date", "on", "at", "time"}
    ):
        return "~created"
    if words & {"between", "since", "inter", "interfailure"} and words & (_SPENT | {"days"}):
        return "~gap" if words & (_FAULTS | {"last", "previous", "interfailure"}) else None
    if words >= {"to", "date"} or words >= {"so", "far"}:
        rest, summed = rest - {"to", "date", "so", "far"}, True
    if rest & (_FAULTS | {"newly", "new", "count"}) and rest <= _FAULTS | _COUNTED:
        return "~cumulative" if summed else "~count"
    if rest & _SPENT and rest <= _SPENT | _OF_TEST | {"elapsed", *UNITS, *PERIODS}:
        return "~elapsed" if summed or "elapsed" in words else "~effort"
    return "~period" if words & {*PERIODS} and words <= {*PERIODS} | _OF_TEST else None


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
