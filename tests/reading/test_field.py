"""Files as teams really have them. Each is read as expected.json says, or refused by name."""

import json

import pytest

import bayes_srm as srm

from samples import INPUTS

FIELD = INPUTS / "field"
CASES = json.loads((FIELD / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_field_files(case):
    try:
        data = srm.read(FIELD / case["file"], verbose=False, **case.get("options", {}))
    except srm.DataError as error:
        assert case.get("error", case.get("or_error", "no refusal")) in str(error)
        return
    if "records" in case:
        assert {key: record.n_failures for key, record in data.items()} == case["records"]
    elif "error" in case:
        assert data.end == case.get("or_end")
    else:
        seen = vars(data) | {"record": type(data).__name__, "start": str(data.start)}
        wanted = case.keys() & {"record", "n_failures", "n_found", "n_open", "end", "start"}
        assert {key: seen[key] for key in wanted} == {key: case[key] for key in wanted}
        assert case.get("caution", "") in " ".join(data.cautions)
