"""Each check keeps the verdict in verdicts.json. `UPDATE_VERDICTS=1` records them anew."""

import json
import os
import re

import pytest

from support import ROOT
from support.manual import PAGES, blocks, write_model
from support.verdicts import verdicts

RECORD = ROOT / "tests/verdicts.json"
UPDATE = "UPDATE_VERDICTS"
MODELS = [
    model
    for pattern in ["examples/**/*.hyb", "server/*/tests/**/*.hyb", "tests/**/*.hyb"]
    for model in ROOT.glob(pattern)
    if "compatibility" not in model.relative_to(ROOT).parts
]
SOURCES = sorted(path.relative_to(ROOT).as_posix() for path in MODELS + PAGES)


def found_in(hybrid, source, recorded):
    undecidable = [name for name, verdict in recorded.items() if verdict == "unknown"]
    if source.endswith(".hyb"):
        return verdicts(hybrid, ROOT / source, undecidable)
    found = {}
    for block in blocks(ROOT / source, "hyb"):
        # A name that a page uses again gets a prime each time.
        def key(name):
            return key(f"{name}'") if name in found else name

        here = [name.rstrip("'") for name in undecidable if key(name.rstrip("'")) == name]
        for name, verdict in verdicts(hybrid, write_model(hybrid, block), here).items():
            found[key(name)] = verdict
    return found


@pytest.mark.parametrize("source", SOURCES)
def test_the_verdicts_are_those_on_record(caching_hybrid, source):
    record = json.loads(RECORD.read_text())
    recorded = record.get(source, {})
    if not os.environ.get(UPDATE):
        assert found_in(caching_hybrid, source, recorded) == recorded, f"if meant, set {UPDATE}=1"
        return
    record[source] = found = found_in(caching_hybrid, source, {})
    lost = [name for name in recorded if found.get(name) == "unknown" != recorded[name]]
    assert lost == [], f"these became `unknown`; if that is meant, edit {RECORD.name} by hand"
    record = {name: record[name] for name in SOURCES if record.get(name)}
    RECORD.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n")


def test_each_check_of_the_examples_is_decided_and_none_is_vacuous():
    record = json.loads(RECORD.read_text())
    doubtful = {
        name: verdict
        for source in record
        if source.startswith("examples/")
        for name, verdict in record[source].items()
        if verdict not in ("proved", "refuted") and not verdict.startswith("mapped")
    }
    assert doubtful == {"time_stops_at_the_dip": "proved, time-stops"}


@pytest.mark.parametrize("source", [name for name in SOURCES if name.startswith("examples/")])
def test_an_example_is_refuted_just_where_it_expects_to_be(source):
    checks = re.findall(r"^check (\w+):(.*?);", (ROOT / source).read_text(), re.M | re.S)
    recorded = json.loads(RECORD.read_text())[source]
    expected = [name for name, claim in checks if claim.endswith("expect refuted")]
    assert [name for name in recorded if recorded[name] == "refuted"] == expected


def test_nothing_on_record_is_gone():
    assert set(json.loads(RECORD.read_text())) <= set(SOURCES)
