"""The warning `time-stops` and its run, in each form that a result takes."""

from pathlib import Path

from support.cli import Hybrid

LAMP = """automaton Lamp {
  output t: clock;
  location Off { init; }
  location Bright { inv t <= 4; }
  edge Off -> Bright do t := 0;
}
check grows: Lamp always t >= 0;
"""
VERDICT = "grows: proved, but time stops at 4 · "


def test_the_terminal_says_when_and_shows_the_run(hybrid: Hybrid) -> None:
    result = hybrid("verify", hybrid.write("a.hyb", LAMP))
    assert result.returncode == 0
    for text in [VERDICT, "warning[time-stops]", "Lamp: Off -> Bright  (a.hyb:5)"]:
        assert text in result.stdout.replace(f"{hybrid.folder}/", "")


def test_it_comes_back_from_the_cache_and_its_links_follow(hybrid: Hybrid) -> None:
    hybrid("verify", hybrid.write("a.hyb", LAMP))
    report = hybrid.json("verify", hybrid.write("a.hyb", "// new\n" + LAMP))
    [check] = report["checks"]
    [warning] = check["warnings"]
    assert (check["verdict"], check["cached"], warning["time"]) == ("proved", True, 4)
    assert [place["line"] for step in warning["trace"] for place in step.get("sources", [])] == [6]
    assert [diagnostic["code"] for diagnostic in report["diagnostics"]] == ["time-stops"]


def test_it_survives_shards(hybrid: Hybrid) -> None:
    model = hybrid.write("a.hyb", LAMP)
    shards = [
        hybrid.write(f"{index}.json", hybrid("verify", model, "--shard", f"{index}/2").stdout)
        for index in (1, 2)
    ]
    merged = hybrid("merge", *shards).stdout
    for text in [VERDICT, "warning[time-stops]", "Lamp: Off -> Bright"]:
        assert text in merged


def test_the_report_has_the_run(hybrid: Hybrid, tmp_path: Path) -> None:
    hybrid("verify", hybrid.write("a.hyb", LAMP), "--report", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    for text in ["proved, but time stops at 4", "The run behind", "Off -&gt; Bright"]:
        assert text in page
