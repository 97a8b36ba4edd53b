"""Each check keeps the verdict in verdicts.json. `UPDATE_VERDICTS=1` records them anew."""

import json
import os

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
    if os.environ.get(UPDATE):
        record[source] = found_in(caching_hybrid, source, {})
        record = {name: record[name] for name in SOURCES if record.get(name)}
        RECORD.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n")
    recorded = record.get(source, {})
    assert found_in(caching_hybrid, source, recorded) == recorded, f"if meant, set {UPDATE}=1"


def test_nothing_on_record_is_gone():
    assert set(json.loads(RECORD.read_text())) <= set(SOURCES)
