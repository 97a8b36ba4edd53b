"""Times Hybrid and Flow* on examples/nonlinear_benchmarks.hyb, each on one thread."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.timing import measure
from support import ROOT

# A name, the least and the greatest start, and the rate.
State = tuple[str, float, float, str]
REPEATS = 5


@dataclass
class Problem:
    check: str
    # The horizon, the step, the order and the cutoff: the fastest that were found to prove it.
    setting: str
    starts: list[list[State]]
    limits: list[str]


def oscillator(x: str, y: str, pull: str, least: float, greatest: float) -> list[State]:
    return [(x, least, greatest, y), (y, 2.35, 2.45, f"(1 - {x}^2) * {y} {pull}")]


def laub_loomis(width: float) -> list[list[State]]:
    states = [
        (1.2, "1.4 * x3 - 0.9 * x1"),
        (1.05, "2.5 * x5 - 1.5 * x2"),
        (1.5, "0.6 * x7 - 0.8 * x2 * x3"),
        (2.4, "2 - 1.3 * x3 * x4"),
        (1.0, "0.7 * x1 - x4 * x5"),
        (0.1, "0.3 * x1 - 3.1 * x6"),
        (0.45, "1.8 * x6 - 1.5 * x2 * x7"),
    ]
    return [[(f"x{n}", at - width, at + width, rate) for n, (at, rate) in enumerate(states, 1)]]


HALVES = [oscillator("x", "y", "- x", 1.25, 1.4), oscillator("x", "y", "- x", 1.4, 1.55)]
FIRST = oscillator("x1", "y1", "- 2 * x1 + x2", 1.25, 1.55)
SECOND = oscillator("x2", "y2", "- 2 * x2 + x1", 1.25, 1.55)
PROBLEMS = [
    Problem("van_der_pol", "7 0 4 0", HALVES, ["y - 2.75"]),
    Problem("coupled_van_der_pol", "7 0.01 5 1e-7", [FIRST + SECOND], ["y1 - 2.75", "y2 - 2.75"]),
    Problem("laub_loomis_small", "20 0.1 3 1e-6", laub_loomis(0.01), ["x4 - 4.5"]),
    Problem("laub_loomis_medium", "20 0.05 4 1e-6", laub_loomis(0.05), ["x4 - 4.5"]),
    Problem("laub_loomis_large", "20 0.05 4 1e-6", laub_loomis(0.1), ["x4 - 5"]),
]


def theirs(driver: Path, problem: Problem) -> float:
    total = 0.0
    for states in problem.starts:
        lines = [" ".join(map(str, state)) for state in states]
        text = "\n".join([problem.setting, str(len(states)), *lines, *problem.limits])
        run = measure(driver, given=text)
        if run.output.split()[-1:] != ["safe"]:
            sys.exit(f"Flow* did not prove {problem.check}")
        total += run.cpu
    return total


def main(hybrid: Path, driver: Path) -> None:
    model = ROOT / "examples/nonlinear_benchmarks.hyb"
    print("| Check | Hybrid, s | Flow*, s | Ratio | Hybrid, MB |\n|---|---|---|---|---|")
    for problem in PROBLEMS:
        flags = ["--no-cache", "--jobs=1", "--format=json", f"--check={problem.check}"]
        runs = [measure(hybrid, "verify", model, *flags) for _ in range(REPEATS)]
        ours = sorted(runs, key=lambda run: run.cpu)[REPEATS // 2]
        if json.loads(ours.output)["checks"][0]["verdict"] != "proved":
            sys.exit(f"Hybrid did not prove {problem.check}")
        peer = theirs(driver, problem)
        times = f"{ours.cpu:.3f} | {peer:.2f} | {peer / ours.cpu:.0f}"
        print(f"| `{problem.check}` | {times} | {ours.megabytes:.0f} |", flush=True)
