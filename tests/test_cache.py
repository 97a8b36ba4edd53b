import os
from pathlib import Path

import pytest

from support.cli import source_lines
from support.models import ENDLESS, PROVED, RAMP, REFUTED


def verify(hybrid, text, *flags):
    [check] = hybrid.json("verify", hybrid.write("a.hyb", text), *flags)["checks"]
    return check


def entries():
    return [path for path in Path(os.environ["HYBRID_CACHE"]).rglob("*") if path.is_file()]


def test_a_verdict_outlives_layout_and_its_links_follow(hybrid):
    assert "cached" not in verify(hybrid, RAMP + REFUTED)
    again = verify(hybrid, "// new\nconst unrelated = 1;\n" + RAMP.replace("  ", "\t") + REFUTED)
    assert again["cached"]
    assert source_lines(again) == [9]


def test_a_change_in_an_import_is_verified_again(hybrid):
    hybrid.write("plant.hyb", RAMP)
    assert verify(hybrid, 'import "plant.hyb";' + PROVED)["verdict"] == "proved"
    hybrid.write("plant.hyb", RAMP.replace("x <= top", "x <= top + 1"))
    assert verify(hybrid, 'import "plant.hyb";' + PROVED)["verdict"] == "refuted"


def test_no_cache_neither_writes_nor_reads(hybrid):
    verify(hybrid, RAMP + PROVED, "--no-cache")
    assert entries() == []
    verify(hybrid, RAMP + PROVED)
    assert "cached" not in verify(hybrid, RAMP + PROVED, "--no-cache")


def test_unknown_is_not_kept(hybrid):
    assert verify(hybrid, ENDLESS, "--timeout", "0.1")["verdict"] == "unknown"
    assert entries() == []


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:-9], lambda old: old.replace(b'"refuted"', b'"proved"')],
)
def test_a_damaged_entry_is_a_miss(hybrid, damage):
    verify(hybrid, RAMP + REFUTED)
    [entry] = entries()
    entry.write_bytes(damage(entry.read_bytes()))
    check = verify(hybrid, RAMP + REFUTED)
    assert (check["verdict"], check.get("cached")) == ("refuted", None)


def test_a_cache_that_cannot_be_written_changes_nothing(hybrid, monkeypatch):
    monkeypatch.setenv("HYBRID_CACHE", str(hybrid.write("a file", "") / "cache"))
    assert verify(hybrid, RAMP + PROVED)["verdict"] == "proved"


def test_servers_share_it_and_a_reopened_file_shows_its_verdicts_at_once(start_server):
    documents = [start_server().open(f"{name}.hyb", RAMP + PROVED + REFUTED) for name in "ab"]
    for document in documents:
        document.wait_for("✓ proved", "✗ refuted")
    reopened = start_server(verifyOn="manual").open("a.hyb", RAMP + PROVED + REFUTED)
    assert reopened.shows("✓ proved", "✗ refuted")
