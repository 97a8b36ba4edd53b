import json
import signal

import pytest

from support import EXAMPLES, PATIENCE
from support.models import ENDLESS, PROVED, RAMP, REFUTED
from support.processes import wait_for_end, wait_for_worker

EXPECTED = REFUTED.replace(";", " expect refuted;")


@pytest.mark.parametrize(
    ("checks", "code"),
    [
        ("", 0),
        (PROVED + EXPECTED, 0),
        (PROVED + REFUTED, 1),
        (PROVED.replace(";", " expect refuted;"), 1),
        (REFUTED + "const k = nothing;", 2),
    ],
)
def test_the_exit_code_is_the_first_that_applies(hybrid, checks, code):
    assert hybrid("verify", hybrid.write("a.hyb", RAMP + checks)).returncode == code


def test_a_check_that_runs_out_of_time_is_unknown(hybrid):
    result = hybrid("verify", hybrid.write("a.hyb", ENDLESS), "--timeout", "0.2")
    assert result.returncode == 3
    assert result.stdout.startswith("? endless: unknown")


def test_a_check_that_runs_out_of_memory_is_unknown(hybrid):
    [check] = hybrid.json("verify", hybrid.write("a.hyb", ENDLESS), "--memory", "1")["checks"]
    assert check["verdict"] == "unknown"
    assert "memory limit of 1 MB" in check["reason"]


def test_json_has_the_documented_members(hybrid):
    hybrid.write("a.hyb", RAMP + PROVED + EXPECTED)
    report = hybrid.json("verify", "a.hyb")
    proved, refuted = report["checks"]
    assert (report["version"], report["diagnostics"]) == (1, [])
    assert proved.items() >= {"name": "safe", "file": "a.hyb", "line": 9, "horizon": None}.items()
    assert (proved["verdict"], proved["bounds"]) == ("proved", {"x": [0, 2]})
    assert "trace" not in proved
    schema = json.loads(hybrid("schema").stdout)["$defs"]["ReportedCheck"]
    assert set(schema["required"]) <= set(proved) | set(refuted) <= set(schema["properties"])
    assert (refuted["verdict"], refuted["expect"]) == ("refuted", "refuted")
    assert refuted["trace"][-1]["at"] == ["Ramp.Rest"]


def test_a_trace_shows_what_changed_and_where(hybrid):
    hybrid.write("a.hyb", RAMP + REFUTED)
    text = hybrid("verify", "a.hyb").stdout
    assert "x: 0 → 2" in text
    assert "Up -> Rest  (a.hyb:7)" in text
    assert "\x1b" not in text


def test_a_long_reason_loses_its_middle(hybrid):
    claim = " and ".join(f"x != {case}" for case in range(-300, 1))
    reason = hybrid("verify", hybrid.write("a.hyb", f"{RAMP}check c: Ramp(2) always {claim};"))
    line = reason.stdout.splitlines()[1]
    assert (len(line) < 2100, " … " in line, line.endswith("when x = 0")) == (True, True, True)


def test_a_warning_has_its_place_and_witness_and_is_no_failure(hybrid):
    text = (EXAMPLES / "watchdog.hyb").read_text().replace("Arm(0, 30)", "Arm(0, 31)")
    hybrid.write("a.hyb", text)
    [warning] = hybrid.json("check", "a.hyb")["diagnostics"]
    assert warning.items() >= {"line": 59, "severity": "warning", "code": "entry-overlap"}.items()
    assert warning["witness"] == {"speed": "30"}
    result = hybrid("check", "a.hyb")
    assert result.returncode == 0
    assert result.stdout.startswith("warning[entry-overlap]: ")
    assert "--> a.hyb:59:29" in result.stdout


def test_a_model_with_an_error_gets_no_verdict(hybrid):
    hybrid.write("a.hyb", RAMP + PROVED + "const α = ;")
    report = hybrid.json("verify", "a.hyb")
    assert [(d["code"], d["line"], d["column"]) for d in report["diagnostics"]] == [
        ("syntax", 10, 11)
    ]
    assert report["checks"] == []


def test_a_folder_means_its_models_and_a_shared_error_is_told_once(hybrid):
    hybrid.write("lib/plant.hyb", RAMP + "const k = nothing;")
    hybrid.write("a.hyb", 'import "lib/plant.hyb";')
    hybrid.write(".hidden/b.hyb", "???")
    assert [d["file"] for d in hybrid.json("check", ".")["diagnostics"]] == ["lib/plant.hyb"]


def test_checks_can_be_chosen(hybrid):
    hybrid.write("a.hyb", RAMP + PROVED + REFUTED)
    assert [c["name"] for c in hybrid.json("verify", "a.hyb", "--check", "safe")["checks"]] == [
        "safe"
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "missing.hyb"], "cannot read `missing.hyb`: there is no such file"),
        (["check", "empty"], "there is no .hyb file in `empty`"),
        (["verify", "a.hyb", "--check", "sfe"], "no check named `sfe`; the checks are: safe"),
        (["verify", "a.hyb", "--timeout", "nan"], "a positive number of seconds"),
        (["verify", "a.hyb", "--shard", "0/2"], "K from 1 to N"),
    ],
)
def test_a_bad_call_is_told_its_cause(hybrid, arguments, cause):
    hybrid.write("a.hyb", RAMP + PROVED)
    (hybrid.folder / "empty").mkdir()
    result = hybrid(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_worker(hybrid, ending):
    with hybrid.start("verify", hybrid.write("a.hyb", ENDLESS), "--timeout", "999") as process:
        worker = wait_for_worker(process.pid)
        process.send_signal(ending)
        assert process.communicate(timeout=PATIENCE) == (b"", b"")
    wait_for_end(worker)


def test_a_killed_worker_gives_unknown(hybrid):
    with hybrid.start("verify", hybrid.write("a.hyb", ENDLESS)) as process:
        wait_for_worker(process.pid).kill()
        output, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == 3
    assert b"ended without a verdict" in output


def test_a_worker_that_hangs_is_ended(hybrid):
    with hybrid.start("verify", hybrid.write("a.hyb", ENDLESS), "--timeout", "2") as process:
        worker = wait_for_worker(process.pid)
        worker.suspend()
        output, _ = process.communicate(timeout=PATIENCE)
    assert b"time limit" in output
    wait_for_end(worker)


def test_a_closed_pipe_ends_quietly(hybrid):
    with hybrid.start("check", hybrid.write("a.hyb", "const a = b;\n" * 2000)) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish", "powershell"])
def test_completions_know_the_flags(hybrid, shell):
    assert "no-cache" in hybrid("completions", shell).stdout


def test_the_man_page_has_each_subcommand(hybrid):
    page = hybrid("man").stdout
    assert ".SH VERIFY" in page
    assert r"\-\-timeout" in page
    assert "WORKER" not in page


def test_json_is_printed_even_for_a_file_that_cannot_be_read(hybrid):
    [error] = hybrid.json("verify", "missing.hyb")["diagnostics"]
    assert (error["file"], error["severity"]) == ("missing.hyb", "error")
