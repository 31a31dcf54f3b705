"""The command line's arguments. This module imports nothing heavy."""

import argparse
import re
import shlex

from bayes_srm._version import __version__

READER = (
    "layout",
    "sheet",
    "start",
    "end",
    "dayfirst",
    "unit",
    "effort",
    "types",
    "decimal",
    "delimiter",
    "encoding",
    "by",
    "date_format",
    "kind",
    "pauses",
)
GOAL = ("reliability", "mission", "max_remaining", "mtbf", "max_open", "confidence")
VOUCHERS = ("trust_priors", "tested", "allow_open")


def listed(text: str) -> list[str]:
    """The names between commas."""
    return [name.strip() for name in text.split(",") if name.strip()]


def _role(text: str) -> tuple[str, str | None]:
    role, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} should be ROLE=HEADER, as in count=Bugs")
    return role.strip(), header or None


def _condition(text: str) -> tuple[str, str]:
    header, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} should be HEADER=VALUE, as in Priority=Major")
    return header.strip(), value


def _pause(text: str) -> tuple[str, str]:
    first, colon, last = text.partition(":")
    if not colon:
        raise argparse.ArgumentTypeError(
            f"{text!r} should be FIRST:LAST, as in 2025-12-24:2026-01-02"
        )
    return first.strip(), last.strip()


def _common(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a tracker's export, or a table of failures")
    add = command.add_argument
    add("--model", metavar="NAME", help="such as JelinskiMoranda (default: that of srm.forecast)")
    add("--compare", action="store_true", help="set other models beside it, as srm.compare does")
    add("--with-effort", action="store_true", help="run --model on the file's test effort")
    add("--seed", type=int, default=0, help="random seed (default: 0)")
    add("--json", action="store_true", help="print the result as JSON")
    add("--save", metavar="PATH", help="also save the result, for srm.load")
    add = command.add_argument_group("reading the file").add_argument
    add("--layout", help="such as times, gaps, counts, cumulative, tracker or inspection")
    add("--column", type=_role, action="append", metavar="ROLE=HEADER", help="such as count=Bugs")
    add("--where", type=_condition, action="append", metavar="HEADER=VALUE", help="keep these rows")
    add("--by", metavar="HEADER", help="answer for each value in this column")
    add("--date-format", metavar="FORMAT", help="such as %%y/%%b/%%d")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--start", metavar="DATE", help="the test's first day")
    add("--end", help="the test's last day, or its length")
    add("--kind", choices=("campaign", "release", "stream"), help="what the record is of")
    add(
        "--pause",
        dest="pauses",
        type=_pause,
        action="append",
        metavar="FIRST:LAST",
        help="days without testing",
    )
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/03/2021 is in March")
    add("--unit", help="day, week or month for dated rows; otherwise the time unit's name")
    add("--effort", type=listed, metavar="A,B", help="the columns of test effort")
    add("--types", type=listed, metavar="A,B", help="the issue types that count as bugs, or all")
    add(
        "--state",
        type=_condition,
        action="append",
        metavar="WORD=STATE",
        help="such as Parked=open",
    )
    add(
        "--severe",
        action="append",
        metavar="[HEADER=]A,B",
        help="the severities that must not be open",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--delimiter", metavar="CHAR", help="what separates the cells")
    add("--encoding", metavar="NAME", help="such as cp1252")


def _goal(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("release goal").add_argument
    add("--reliability", type=float, metavar="P", help="the required chance of no failure")
    add("--mission", type=float, metavar="TIME", help="over this time, in the file's unit")
    add("--max-remaining", type=int, metavar="K", help="or: the most faults that may remain")
    add("--mtbf", type=float, metavar="TIME", help="or: the least mean time between failures")
    add("--confidence", type=float, metavar="P", help="how sure to be; those two need it")
    add("--max-open", type=int, metavar="K", help="alone or as well: the most faults still open")
    add("--tested", action="store_true", help="vouch that testing went on through the last silence")
    add("--allow-open", action="store_true", help="let known severe faults ship")
    add("--trust-priors", action="store_true", help="let the priors decide where the record cannot")


def _weekly(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the forecast").add_argument
    add("--until", metavar="DATE", help="a day, or a test time (default: a quarter as long again)")
    add("--previous", metavar="SAVED", help="an earlier result, from --save, to verify")
    add("--fixing", type=float, metavar="RATE", help="the fixes planned per unit of time")


def parser() -> argparse.ArgumentParser:
    """The parser of `bayes-srm`."""
    main = argparse.ArgumentParser(
        prog="bayes-srm", description="How many faults remain, and whether to release."
    )
    main.add_argument("--version", action="version", version=f"bayes-srm {__version__}")
    commands = main.add_subparsers(dest="command", required=True)
    for name, text in {
        "fit": "print the estimates",
        "forecast": "how many will come, how many will be open, and whether the last forecast held",
        "release": "decide: exit 0 if ready, 1 if not, 2 on any error",
        "report": "write one HTML file to hand on",
    }.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        _common(command)
        if name == "forecast":
            _weekly(command)
        elif name != "fit":
            _goal(command)
    command.add_argument(
        "--output", default="report.html", metavar="PATH", help="(default: report.html)"
    )
    command.add_argument("--title", default="Software reliability report", metavar="TEXT")
    return main


def _pairs(match: re.Match[str]) -> str:
    """A keyword's dict as a flag for each of its items."""
    flag = {"columns": "column", "states": "state"}.get(match[1], match[1])
    items = re.findall(r"'([^']*)': ('[^']*'|\[.*?\]|[\w.]+)", match[2])
    values = {k: ",".join(re.findall("'([^']*)'", v)) or v.replace("None", "") for k, v in items}
    return " ".join(f"--{flag} {_quoted(f'{k}={v}')}" for k, v in values.items())


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w=,./-]*", text) else shlex.quote(text)


def as_flags(text: str) -> str:
    """A message with Python's keywords spelled as the command line's flags."""
    text = text.replace("dayfirst=True", "--dayfirst").replace("dayfirst=False", "--no-dayfirst")
    for name in VOUCHERS:
        text = text.replace(f"{name}=True", f"--{name.replace('_', '-')}")
    text = re.sub(r"where=\{('[^']*'): \.\.\.\}", r"--where \1=VALUE", text)
    text = re.sub(r"\b(columns|states|severe)=\{(.*?)\}", _pairs, text)
    text = re.sub(r"types=\[(.*?)\]", lambda m: "types=" + m[1].replace("', '", ","), text)
    text = text.replace("srm.forecast(data)", "no --model")
    text = re.sub(r"\b(column|pause|state)s=", r"--\1", text)
    names = "|".join((*READER, *GOAL, "where", "severe"))
    return re.sub(
        rf"(?<![-\w])(?<!--column )({names})=('[^']*'|[\d.]*\d)?",
        lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}".rstrip(),
        text,
    )


def explain(error: Exception) -> str:
    """An error as one short message."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    known = isinstance(error, ValueError | TypeError | OSError)
    return as_flags(str(error)) if known else f"{type(error).__name__}: {error}"
