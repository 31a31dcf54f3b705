"""The command line's arguments. This module imports nothing heavy."""

import argparse
import re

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
)
GOAL = ("reliability", "mission", "max_remaining", "confidence")


def _names(text: str) -> list[str]:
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


def _common(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a CSV, TSV, text, xlsx or JSON file")
    add = command.add_argument
    add("--model", metavar="NAME", help="such as JelinskiMoranda (default: that of srm.forecast)")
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
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/03/2021 is in March")
    add("--unit", help="day, week or month for dated rows; otherwise the time unit's name")
    add("--effort", type=_names, metavar="A,B", help="the columns of test effort")
    add("--types", type=_names, metavar="A,B", help="the issue types that count as bugs, or all")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--delimiter", metavar="CHAR", help="what separates the cells")
    add("--encoding", metavar="NAME", help="such as cp1252")


def _goal(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("release goal").add_argument
    add("--reliability", type=float, metavar="P", help="the required chance of no failure")
    add("--mission", type=float, metavar="TIME", help="over this time, in the file's unit")
    add("--max-remaining", type=int, metavar="K", help="or: the most faults that may remain")
    add("--confidence", type=float, metavar="P", help="how sure to be; --max-remaining needs it")
    add("--trust-priors", action="store_true", help="let the priors decide where the record cannot")


def parser() -> argparse.ArgumentParser:
    """The parser of `bayes-srm`."""
    main = argparse.ArgumentParser(
        prog="bayes-srm", description="How many faults remain, and whether to release."
    )
    main.add_argument("--version", action="version", version=f"bayes-srm {__version__}")
    commands = main.add_subparsers(dest="command", required=True)
    for name, text in {
        "fit": "print the estimates",
        "release": "decide: exit 0 if ready, 1 if not, 2 on any error",
        "report": "write one HTML file to hand on",
    }.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        _common(command)
        if name != "fit":
            _goal(command)
    command.add_argument(
        "--output", default="report.html", metavar="PATH", help="(default: report.html)"
    )
    command.add_argument("--title", default="Software reliability report", metavar="TEXT")
    return main


def as_flags(text: str) -> str:
    """A message with Python's keywords spelled as the command line's flags."""
    text = text.replace("dayfirst=True", "--dayfirst").replace("dayfirst=False", "--no-dayfirst")
    text = re.sub(r"columns=\{'(\w+)': None\}", r"--column \1=", text)
    text = re.sub(
        r"columns=\{(.*?)\}",
        lambda m: " ".join(
            f"--column {k}={v}" for k, v in re.findall(r"'(\w+)': '?([^',]+)", m[1])
        ),
        text,
    )
    text = text.replace("columns=", "--column").replace("srm.forecast(data)", "no --model")
    text = re.sub(r"where=\{('[^']*'): \.\.\.\}", r"--where \1=VALUE", text)
    names = "|".join((*READER, *GOAL, "where"))
    return re.sub(
        rf"\b({names})=('[^']*'|[\d.]*\d)?",
        lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}".rstrip(),
        text,
    )


def explain(error: Exception) -> str:
    """An error as one short message."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    known = isinstance(error, ValueError | TypeError | OSError)
    return as_flags(str(error)) if known else f"{type(error).__name__}: {error}"
