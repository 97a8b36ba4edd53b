"""Results that say less than they seem to: their warnings, and `--strict`."""

import json

import pytest

from support import PATIENCE, until
from support.models import ENDLESS, MAP, PROVED, RAMP, REFUTED
from support.processes import wait_for_worker

VACUOUS = "automaton Never { var t: clock; location Idle; } check hollow: Never always t < 1;"
STOPS = "automaton Wall { var t: clock; inv t <= 4; } check stuck: Wall always t < 5;"
# As endless, but for `p` outside (0, 0.9), the start fails.
ENDLESS_MAP = ENDLESS.replace(
    "t < 50 or x < 21 within 1000000", "0 < p < 0.9 and (t < 50 or x < 21 + p) for p in {}"
)


@pytest.mark.parametrize(
    ("checks", "usual", "strict"),
    [(PROVED + MAP, 0, 0), (VACUOUS, 0, 3), (STOPS, 0, 3), (VACUOUS + REFUTED, 1, 1)],
)
def test_strict_adds_only_code_3(hybrid, checks, usual, strict):
    model = hybrid.write("a.hyb", RAMP + checks)
    assert hybrid("verify", model).returncode == usual
    assert hybrid("verify", model, "--strict").returncode == strict


def test_a_map_that_decides_nothing_warns(hybrid):
    hybrid.write("a.hyb", ENDLESS_MAP.replace("{}", "[0.1, 0.5] split 4"))
    for shard in "12":
        part = hybrid("verify", "a.hyb", "--timeout=0.1", f"--shard={shard}/2")
        hybrid.write(f"{shard}.json", part.stdout)
    for command in [("verify", "a.hyb", "--timeout=0.1"), ("merge", "1.json", "2.json")]:
        report = hybrid.json(*command)
        warning = {"code": "undecided", "message": "no cell of this map was decided"}
        assert report["checks"][0]["warnings"] == [warning]
        assert [one.items() >= warning.items() for one in report["diagnostics"]] == [True]
        assert (hybrid(*command).returncode, hybrid(*command, "--strict").returncode) == (0, 3)


def test_the_editor_lists_such_a_map_as_unknown(start_server):
    server = start_server(timeout=0.1)
    document = server.open("a.hyb", ENDLESS_MAP.replace("{}", "[0.1, 0.5] split 4"))
    document.wait_for_codes("mapped", "undecided")
    server.wait_for_states(document.uri, "unknown")


def test_a_map_whose_worker_is_lost_keeps_its_cells(hybrid):
    model = hybrid.write("a.hyb", ENDLESS_MAP.replace("{}", "[-3, 1] split 4096"))
    with hybrid.start("verify", model, "--strict", "--format=json", "--timeout=999") as process:
        worker = wait_for_worker(process.pid)
        # Only cells make this much output.
        until(lambda: worker.io_counters().write_chars > 100_000)
        worker.kill()
        output, _ = process.communicate(timeout=PATIENCE)
    [check] = json.loads(output)["checks"]
    assert (process.returncode, check["verdict"]) == (3, "mapped")
    assert "ended without a verdict" in check["reason"]
    cells = check["map"]["cells"]
    assert [cell["from"][0] for cell in cells] == [-3 + step / 1024 for step in range(4096)]
    assert {cell["verdict"] for cell in cells[:2048]} == {"fails"}
    assert cells[3500]["verdict"] == "unknown"
