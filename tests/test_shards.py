import json
import subprocess

import pytest

from support import ROOT, tool
from support.models import MAP, PROVED, RAMP, REFUTED


@pytest.fixture
def shards(hybrid):
    hybrid.write("a.hyb", RAMP + PROVED + MAP + REFUTED)
    job = "hybrid verify a.hyb --jobs 1 --shard {}/3 > {}.json"
    subprocess.run([tool("parallel"), "--will-cite", job, ":::", "1", "2", "3"], cwd=hybrid.folder)
    return ["3.json", "1.json", "2.json"]


def test_merged_shards_equal_the_unsharded_run(hybrid, shards):
    def results(report):
        return [(check["name"], check["verdict"], check.get("map")) for check in report["checks"]]

    whole = hybrid.json("verify", "a.hyb", "--no-cache")
    assert results(hybrid.json("merge", *shards)) == results(whole)
    assert {cell["verdict"] for cell in whole["checks"][1]["map"]["cells"]} == {
        "holds",
        "fails",
        "mixed",
    }
    drawn = hybrid("merge", *shards)
    assert drawn.returncode == 1
    assert "█ holds" in drawn.stdout


def test_what_is_not_one_whole_run_is_refused(hybrid, shards):
    hybrid.write("b.hyb", RAMP + PROVED + MAP.replace("3.1", "3.2") + REFUTED)
    hybrid.write("other.json", hybrid("verify", "b.hyb", "--shard", "3/3").stdout)
    hybrid.write("half.json", hybrid("verify", "a.hyb", "--shard", "2/2").stdout)
    hybrid.write("whole.json", json.dumps(hybrid.json("verify", "a.hyb")))
    hybrid.write("empty.json", "")
    last = json.loads((hybrid.folder / "3.json").read_text())
    last["checks"][0]["map"]["cells"].pop()
    hybrid.write("short.json", json.dumps(last))
    for third, cause in [
        ([], "shard 3/3 is missing"),
        (["2.json", "3.json"], "shard 2/3 is repeated"),
        (["other.json"], "their models, checks or versions of Hybrid differ"),
        (["half.json"], "of 3 and of 2 shards"),
        (["whole.json"], "not made with `--shard`"),
        (["empty.json"], "did not finish"),
        (["a.hyb"], "not the JSON of `hybrid verify`"),
        (["short.json"], "do not cover each of its cells once"),
    ]:
        result = hybrid("merge", "1.json", "2.json", *third)
        assert (result.returncode, result.stdout) == (2, "")
        assert cause in result.stderr


def test_the_slurm_script_keeps_verdicts_and_fails_on_errors(hybrid, monkeypatch):
    def task(index):
        monkeypatch.setenv("SLURM_ARRAY_TASK_ID", str(index))
        script = [ROOT / "scripts/verify.sbatch", "2", "out", "a.hyb"]
        return subprocess.run(script, cwd=hybrid.folder, capture_output=True).returncode

    hybrid.write("a.hyb", RAMP + MAP + REFUTED)
    assert (task(1), task(2)) == (0, 0)
    assert "1 mapped, 1 refuted" in hybrid("merge", "out/1.json", "out/2.json").stdout
    hybrid.write("a.hyb", "broken")
    assert task(2) == 2
    assert [path.name for path in (hybrid.folder / "out").iterdir()] == ["1.json"]
