"""`hybrid simulate`, as a script would read it."""

import csv
import io
import math

import pytest

from support import ROOT

EXAMPLES = ROOT / "examples"


def simulate(hybrid, file, system, *options):
    result = hybrid("simulate", file, "--system", system, *options)
    assert result.returncode == 0, result.stderr
    assert "no proof" in result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout))), result.stderr


def of_text(hybrid, text, *options):
    return simulate(hybrid, hybrid.write("model.hyb", text), "A", *options)


def test_a_curve_follows_its_closed_form(hybrid):
    text = "automaton A { output x: real = 0; output y: real = 1; flow der(x) == y, der(y) == -x; }"
    rows, notes = of_text(hybrid, text, "--until", "20")
    assert list(rows[0]) == ["time", "x", "y", "at", "step"]
    assert (rows[0]["time"], rows[-1]["time"]) == ("0", "20")
    assert max(abs(float(row["x"]) - math.sin(float(row["time"]))) for row in rows) < 1e-8
    assert "stopped" not in notes


def test_a_block_sticks_and_slips_again(hybrid):
    text = """automaton A { output v: real = 1; var t: clock;
      flow der(v) == t - (if v > 0 then 3 else -3); }"""
    rows, notes = of_text(hybrid, text, "--until", "5")
    for row in rows:
        time = float(row["time"])
        speed = max(0, 1 - 3 * time + time**2 / 2) if time < 3 else (time - 3) ** 2 / 2
        assert float(row["v"]) == pytest.approx(speed, abs=1e-8)
    assert rows[-1]["time"] == "5" and "stopped" not in notes


@pytest.mark.parametrize(
    "rest",
    [
        "var y: real = 0; flow der(y) in [-0.5, 0.5], der(x) == if x > y then -1 else 1;",
        "input y: real; inv -1 <= y <= 1; flow der(x) == if x > y then -1 else 1;",
        "var t: clock; flow if x > t then der(x) in [-2, -1] else der(x) in [2, 3];",
    ],
)
def test_a_run_slides_with_loose_rates(hybrid, rest):
    rows, notes = of_text(hybrid, flowing(rest), "--until", "30")
    assert rows[-1]["time"] == "30" and "stopped" not in notes


def test_urgent_edges_fire_at_their_thresholds(hybrid):
    system = "Surroundings || Switched(5.75, 7.75)"
    rows, _ = simulate(hybrid, EXAMPLES / "water_tank.hyb", system)
    for action, threshold in [("on open", 5.75), ("on close", 7.75)]:
        readings = [float(row["reading"]) for row in rows if action in row["step"]]
        assert len(readings) >= 2
        assert readings == pytest.approx([threshold] * len(readings), abs=1e-9)


@pytest.mark.parametrize(
    ("file", "system", "variable", "low", "high"),
    [
        ("thermostat", "Lingering(2)", "temperature", 15, 25),
        ("leaky_tank", "Tank || Controller(PERIOD)", "level", 1, 11),
        ("railway", "RailCrossing(9)", "y1", 0, 90),
    ],
)
def test_each_notation_runs_and_the_seed_decides(hybrid, file, system, variable, low, high):
    runs = [simulate(hybrid, EXAMPLES / f"{file}.hyb", system, "--seed", n)[0] for n in "112"]
    assert runs[0] == runs[1] != runs[2]
    for rows in runs:
        assert rows[-1]["time"] == "100"
        assert all(low - 1e-6 <= float(row[variable]) <= high + 1e-6 for row in rows)
        assert any(row["step"] for row in rows)


BALL = """automaton A { output h: real = 5; output v: real = 0;
  location Air { init; flow der(h) == v, der(v) == -10; inv h >= 0; }
  edge Air -> Air when h <= 0 and v < 0 do v := -v / 2; }"""
STUCK = """component A { output x: real; entry start; exit done; location here;
  jump start -> here do x := 0; flow here -> here when x <= 2 do der(x) == 1;
  jump here -> done when x >= 2; jump here -> here otherwise; }"""
LOOP = """automaton A { var c: clock; var n: int = 0; location L { init; }
  edge L -> L urgent when c >= 1 do n := n + 1; }"""


def flowing(text):
    return f"automaton A {{ output x: real = 1; {text} }}"


@pytest.mark.parametrize(
    ("text", "time", "cause"),
    [
        (BALL, 3, "Zeno"),
        (LOOP, 1, "Zeno"),
        (flowing("flow der(x) == x; inv x <= 2;"), math.log(2), "time cannot pass"),
        (flowing("flow der(x) == x^2;"), 1, "escapes to infinity"),
        (flowing("var t: clock; flow der(x) == sqrt(2 - t);"), 2, "undefined"),
        (STUCK, 2, "an exit"),
    ],
)
def test_a_run_that_cannot_go_on_says_why(hybrid, text, time, cause):
    rows, notes = of_text(hybrid, text)
    assert float(rows[-1]["time"]) == pytest.approx(time, abs=1e-3)
    assert "stopped at time" in notes and cause in notes, notes


def test_values_are_written_as_in_the_model(hybrid):
    text = """enum Gear { Low, High }
      automaton A { input u: real; output gear: Gear = Low; output time: bool = false; var c: clock;
        location L { init; inv -1 <= u <= 1; }
        edge L -> L urgent when c >= 1 and not time do gear := High, time := true; }"""
    rows, _ = of_text(hybrid, text, "--until", "5/2")
    assert (rows[0]["gear"], rows[-1]["gear"], rows[-1]["time"]) == ("Low", "High", "true")
    assert rows[-1]["(time)"] == "2.5"
    inputs = {float(row["u"]) for row in rows}
    assert len(inputs) > 5 and all(-1 <= value <= 1 for value in inputs)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--system", "Missing"], "Missing"),
        (["--system", "A", "--until", "-1"], "between 0 and"),
        (["--system", "A", "--until", "soon"], "--until"),
        (["--system", "A", "--plot", "run.png"], ".svg or .html"),
        (["--system", "A", "--plot", "missing/run.svg"], "cannot write"),
        (["--system", "Empty"], "no initial state"),
    ],
)
def test_bad_calls_are_refused(hybrid, options, cause):
    empty = "automaton Empty { var c: clock; inv c > 1; }"
    result = hybrid("simulate", hybrid.write("model.hyb", BALL + empty), *options)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize(("name", "mark"), [("run.svg", "<svg"), ("run.html", "<table")])
def test_a_run_can_be_drawn(hybrid, name, mark):
    rows, notes = of_text(hybrid, BALL, "--plot", name)
    assert rows == [] and "Zeno" in notes
    assert mark in (hybrid.folder / name).read_text()
