"""The models and files of an earlier version, in compatibility/, still work.

That version wrote the JSON files, with `hybrid verify sample.hyb --format json` and `--shard K/2`.
"""

import json
from dataclasses import replace

import pytest

from support import ROOT
from support.verdicts import summary, verdicts

OLD = ROOT / "tests/compatibility"
EXAMPLES = json.loads((OLD / "verdicts.json").read_text())
REPORT = json.loads((OLD / "report.json").read_text())


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_keeps_its_verdicts(caching_hybrid, name):
    found = verdicts(caching_hybrid, OLD / "examples" / name)
    assert list(found) == list(EXAMPLES[name])
    for check, verdict in EXAMPLES[name].items():
        # A later version may add warnings.
        assert found[check].startswith(verdict), check


def members(value, path=""):
    """The path and the type of all that a JSON value holds."""
    if isinstance(value, dict):
        inner = [members(member, f"{path}.{key}") for key, member in value.items()]
    else:
        inner = [members(item, f"{path}[]") for item in value] if isinstance(value, list) else []
    return {(path, type(value).__name__)}.union(*inner)


def test_a_report_has_every_member_that_it_had(hybrid):
    hybrid = replace(hybrid, folder=OLD)
    report = hybrid.json("verify", "sample.hyb")
    assert report["version"] == REPORT["version"]
    assert members(REPORT["diagnostics"]) - members(report["diagnostics"]) == set()
    for old, new in zip(REPORT["checks"], report["checks"], strict=True):
        assert (new["name"], new["verdict"]) == (old["name"], old["verdict"])
        assert members(old) - members(new) == set(), old["name"]
    old_shard = json.loads((OLD / "shard-1.json").read_text())["shard"]
    assert members(old_shard) <= members(
        hybrid.json("verify", "sample.hyb", "--shard=1/2")["shard"]
    )


def test_old_shards_merge(hybrid):
    shards = [OLD / "shard-2.json", OLD / "shard-1.json"]
    merged = hybrid.json("merge", *shards)
    assert list(map(summary, merged["checks"])) == list(map(summary, REPORT["checks"]))
    assert members(REPORT) - members(merged) == set()
    assert hybrid("merge", *shards).returncode == 0
