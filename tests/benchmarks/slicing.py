"""Times an oscillator alone and beside 50 unrelated automata, for the table of docs/performance.md.

Usage, in tests/: python -m benchmarks.slicing PROGRAM
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import measure

PARTS = Path(__file__).parents[2] / "server/verify/tests/models/crowd.hyb"
REPEATS = 9

CROWDS = {
    "50 with two states": " || ".join(["Switch"] * 50),
    "50 timed": " || ".join(f"Timer(1 + {n} / 70)" for n in range(50)),
    "50 pendulums": " || ".join(f"Pendulum({n + 1})" for n in range(50)),
    "50 of four kinds": "Crowd",
}
CLAIMS = {"proved": "x <= 1.1", "refuted": "x >= -0.5"}


def milliseconds(program: str, model: Path, system: str, verdict: str) -> float:
    """The median CPU time of the whole command."""
    parts = PARTS.read_text()
    if "||" not in system:
        parts = parts[: parts.index("automaton Switch")]
    model.write_text(f"{parts}check bound: {system} always {CLAIMS[verdict]};\n")
    options = ["--no-cache", "--jobs", "1", "--format", "json"]
    runs = [measure(program, "verify", model, *options) for _ in range(REPEATS)]
    assert all(json.loads(run.output)["checks"][0]["verdict"] == verdict for run in runs)
    return 1000 * statistics.median(run.cpu for run in runs)


def main(program: str) -> None:
    print("| Beside | Proof, ms | Ratio | Refutation, ms | Ratio |\n|---|---|---|---|---|")
    systems = {"nothing": "Oscillator"} | {k: f"Oscillator || {v}" for k, v in CROWDS.items()}
    alone: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, system in systems.items():
            cells = [name]
            for verdict in CLAIMS:
                taken = milliseconds(program, Path(folder, "crowd.hyb"), system, verdict)
                cells += [f"{taken:.0f}", f"{taken / alone.setdefault(verdict, taken):.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
