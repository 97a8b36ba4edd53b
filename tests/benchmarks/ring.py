"""Times a ring by assume-guarantee and directly, for the table of docs/performance.md.

Usage, in tests/: python -m benchmarks.ring PROGRAM [SECONDS]
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import measure

SIZES = [2, 3, 4, 5, 6, 8, 16, 32, 64]
RULES = ["assume_guarantee", "direct"]

# An averager stays in range only if its neighbour does, so the argument is circular.
PARTS = """
component InRange {
  output x: real;
  entry start;
  location on;
  jump start, on -> on do x' in [0, 10];
  flow on -> on;
}

component Averager {
  input neighbour: real;
  output x: real;
  var t: clock;
  entry start;
  location on;
  jump start -> on do x' in [0, 10], t := 0;
  flow on -> on when t < 2;
  jump on -> on when t > 1 do x := (x + neighbour) / 2, t := 0;
  jump on -> on otherwise;
}
"""


def ring(size: int, rule: str) -> str:
    design = (f"Averager[x := x{n}, neighbour := x{(n + 1) % size}]" for n in range(size))
    specification = (f"InRange[x := x{n}]" for n in range(size))
    return f"""{PARTS}
system Design = {" || ".join(design)};
system Specification = {" || ".join(specification)};
check ring: Design refines Specification by {rule};
"""


def proof_seconds(program: str, model: Path, limit: str) -> float | None:
    """The CPU time of the whole command, or None if the check is not proved."""
    options = ["--no-cache", "--jobs", "1", "--timeout", limit, "--format", "json"]
    run = measure(program, "verify", model, *options)
    return run.cpu if json.loads(run.output)["checks"][0]["verdict"] == "proved" else None


def main(program: str, limit: str = "60") -> None:
    print("| Parts | `by assume_guarantee` | For each part | `by direct` |\n|---|---|---|---|")
    rules = list(RULES)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "ring.hyb")
        for size in SIZES:
            seconds = {}
            for rule in list(rules):
                model.write_text(ring(size, rule))
                if (taken := proof_seconds(program, model, limit)) is None:
                    rules.remove(rule)
                else:
                    seconds[rule] = taken
            by_rule, directly = (seconds.get(rule) for rule in RULES)
            each = f"{1000 * by_rule / size:.1f} ms" if by_rule else ""
            cells = [f"{it:.3f} s" if it else f"over {limit} s" for it in (by_rule, directly)]
            print(f"| {size} | {cells[0]} | {each} | {cells[1]} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
