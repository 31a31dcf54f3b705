"""The weekly run and the release meeting, from one export of three releases."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import bayes_srm as srm
from bayes_srm.cli import main

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayes_srm.FitWarning"),
    pytest.mark.xdist_group("meeting"),
]
RELEASED = {"4.0": "2025-05-30", "4.1": "2026-01-29", "4.2": "2026-10-22"}
THIS = ["--where", "Affects Version/s=4.2", "--kind", "release"]
DATES = [flag for pair in RELEASED.items() for flag in ("--released", "=".join(pair))]


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    rng = np.random.default_rng(3)
    parts = []
    for version, date in RELEASED.items():
        created = pd.Timestamp(date) + pd.to_timedelta(rng.gamma(3, 22, 150).round() - 120, "D")
        resolved = created + pd.to_timedelta(rng.exponential(14, 150).round(), "D")
        parts.append(
            pd.DataFrame({"Affects Version/s": version, "Created": created, "Resolved": resolved})
        )
    table = pd.concat(parts, ignore_index=True).query("Created < '2026-09-21'").copy()
    is_open = table["Resolved"] >= "2026-09-21"
    table.loc[is_open, "Resolved"] = pd.NaT
    table["Status"] = np.where(is_open, "Open", "Done")
    table["Issue key"] = [f"PAY-{i}" for i in table.index]
    table["Summary"] = [f"Thing <{i}> breaks" for i in table.index]
    table["Priority"] = rng.choice(["Blocker", "Major"], len(table), p=[0.2, 0.8])
    table["Component"] = rng.choice(["Cart", "Search"], len(table), p=[0.2, 0.8])
    table.loc[table["Created"] > "2026-09-17", "Component"] = "Wallet"
    path = tmp_path_factory.mktemp("meeting") / "jira.csv"
    table.to_csv(path, index=False)
    return str(path)


def run(capsys, *flags, status=0):
    assert main([str(flag) for flag in flags]) == status
    return capsys.readouterr().out


def test_the_command_line_and_a_saved_file_answer_as_a_script_does(export, tmp_path, capsys):
    releases = srm.read(export, by="Affects Version/s", kind="release", released=RELEASED)
    result = srm.forecast(releases["4.2"], history=releases, random_seed=0)
    limits = {"severe": 0, "other": 50}
    customers = result.after_release(90, severity="severe")
    deadline = result.deadline("2026-10-22", max_open=limits)
    decision = result.release(max_open=limits)

    flags = [export, *THIS, *DATES, "--history", "--json"]
    goal = ["--max-open", "severe=0,other=50", "--deadline", "2026-10-22"]
    out = json.loads(run(capsys, "release", *flags, *goal, "--save", tmp_path / "a.nc", status=1))
    assert out["verdict"] == decision.verdict == "not ready"
    assert out["deadline"]["probability"] == deadline.probability
    assert srm.load(tmp_path / "a.nc").after_release(90, severity="severe").equals(customers)
    out = json.loads(run(capsys, "forecast", *flags, "--severity", "severe"))
    assert out["after_release"]["median"] == np.quantile(customers, 0.5, method="inverted_cdf")
    assert re.search(
        r"Learnt from 2 earlier releases.*4\.1", run(capsys, "forecast", *flags[:-1]), re.S
    )


def test_a_field_factor_is_a_number_or_a_range(export, capsys):
    def median(factor):
        flags = ["--released", "2026-10-22", "--field-factor", factor, "--json"]
        return json.loads(run(capsys, "forecast", export, *THIS, *flags))["after_release"]["median"]

    data = srm.read(
        export, where={"Affects Version/s": "4.2"}, kind="release", released="2026-10-22"
    )
    fit = srm.forecast(data, field_factor=srm.priors.LogNormal.between(4, 6), random_seed=0)
    assert median("4,6") == np.quantile(fit.after_release(90), 0.5, method="inverted_cdf")
    assert median("4,6") > median("0.5")


@pytest.mark.slow
def test_the_weekly_run_in_its_first_week_with_a_new_component_and_twice(export, tmp_path, capsys):
    last = tmp_path / "last.nc"
    flags = ["forecast", export, *THIS, "--by", "Component", "--previous", last, "--save", last]
    assert "last forecast" not in run(capsys, *flags, "--end", "2026-09-13")
    lines = run(capsys, *flags, "--end", "2026-09-20").splitlines()
    rows = {line.split()[0]: line.split() for line in lines[3:7]}
    to_come = [int(row[1]) for row in rows.values()][:3]
    assert to_come == sorted(to_come, reverse=True)
    assert list(rows)[-1] == "Total"
    assert rows["Search"][-1] in ("held", "MISSED")
    assert rows["Wallet"][-1].isdigit()
    out = json.loads(run(capsys, *flags, "--end", "2026-09-20", "--json"))
    assert len({part["until"] for part in [out["whole"], *out["records"].values()]}) == 1
    assert out["whole"]["previous"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["forecast", "--previous", "typo.nc"], "give --save the same name"),
        (["forecast", "--history"], "--where Version=4.2"),
        (["forecast", "--severity", "urgent"], "Choose from severe, other"),
        (["release", "--max-open", "5", "--deadline", "2026-01-01"], "Give a later date"),
    ],
)
def test_slips(export, flags, message, capsys):
    assert message in json.loads(run(capsys, *flags, export, "--json", status=2))["error"]


def test_one_report_opens_with_what_the_meeting_asks(export, tmp_path, capsys):
    last = tmp_path / "last.nc"
    run(capsys, "forecast", export, *THIS, "--end", "2026-09-13", "--save", last)
    flags = ["--by", "Component", "--previous", last, "--until", "2026-10-01", "--max-open", "5"]
    run(capsys, "report", export, *THIS, *flags, "--output", tmp_path / "r.html")
    [path] = tmp_path.glob("*.html")
    page = html.unescape(path.read_text(encoding="utf-8"))
    first_screen, rest = page.split("<h2>", 1)
    for words in (
        "Open faults",
        "at most 5",
        "When it should",
        "What would change",
        "Since the last run",
    ):
        assert words in first_screen
    assert len(re.findall(r"PAY-\d+", first_screen)) <= 1
    assert re.search(
        r"PAY-(\d+)</th><td[^>]*>Thing <\1> breaks</td><td>Blocker</td><td>\d+ day", rest
    )
    for words in ("By severity", "By component", "Wallet", "until 2026-10-01"):
        assert words in rest
