"""Times the maps of the water tank beside a program that simulates them, and compares the cells.

The program is called as `PROGRAM KIND LAMBDA TRAVEL LAG P_LO P_HI LO HI N`. After a heading, it
prints a row for each cell that ends with a verdict and the least and the greatest margin.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import measure
from support import ROOT

MAPS = ["hysteresis", "proportional", "dominance"]
# A cell this near the border may rightly differ from a simulation of nine of its points.
NEAR = 0.002
# The text of the example that has the program's arguments, in their order.
CONSTANTS = ["LAMBDA = {};", "TRAVEL = {};", "LAG = {};", "[{},", " {}]", "{} <", "< {};"]
TANKS = {
    "example": ["0.065", "4", "1.25", "0.3", "0.33", "5.25", "8.25"],
    "other": ["0.055", "3", "2", "0.28", "0.34", "5.4", "8.1"],
}


def write_tank(folder: Path, constants: list[str]) -> Path:
    text = (ROOT / "examples/water_tank.hyb").read_text()
    for pattern, old, new in zip(CONSTANTS, TANKS["example"], constants, strict=True):
        if text.count(pattern.format(old)) != 1:
            sys.exit(f"`{pattern.format(old)}` does not stand once in water_tank.hyb")
        text = text.replace(pattern.format(old), pattern.format(new))
    (folder / "water_tank.hyb").write_text(text)
    maps = folder / "water_tank_maps.hyb"
    maps.write_text((ROOT / "examples" / maps.name).read_text())
    return maps


def agreement(cells: list[dict[str, str]], table: str) -> str:
    """How many of the cells that are clear of the border match, and how many contradict."""
    rows = [line.split("\t")[-3:] for line in table.splitlines()[1:]]
    pairs = [
        (cell["verdict"], truth)
        for cell, (truth, *margins) in zip(cells, rows, strict=True)
        if min(abs(float(margin)) for margin in margins) > NEAR
    ]
    matches = sum(ours == truth for ours, truth in pairs)
    contradictions = sum(ours not in (truth, "unknown") for ours, truth in pairs)
    return f"{matches} of {len(pairs)} | {contradictions}"


def main(hybrid: Path, reference: Path) -> None:
    print("| Tank | Map | Hybrid, s | Simulation, s | Ratio | CPU ratio | MB ", end="")
    print("| Unknown | Match | Contradict |")
    print("|---" * 10 + "|")
    for name, constants in TANKS.items():
        with tempfile.TemporaryDirectory() as folder:
            model = write_tank(Path(folder), constants)
            for kind in MAPS:
                flags = ["--no-cache", "--format=json", f"--check={kind}"]
                ours = measure(hybrid, "verify", model, *flags)
                peer = measure(reference, kind, *constants, "32")
                cells = json.loads(ours.output)["checks"][0]["map"]["cells"]
                unknown = sum(cell["verdict"] == "unknown" for cell in cells)
                times = f"{ours.wall:.2f} | {peer.wall:.1f}"
                ratios = f"{peer.wall / ours.wall:.0f} | {peer.cpu / ours.cpu:.0f}"
                rest = f"{ours.megabytes:.0f} | {unknown} | {agreement(cells, peer.output)}"
                print(f"| {name} | `{kind}` | {times} | {ratios} | {rest} |", flush=True)
