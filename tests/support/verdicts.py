"""Verdicts in the form in which they are recorded."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from support import PATIENCE
from support.cli import Hybrid

# Of these large maps, one shard stands for the whole.
SAMPLED = {"water_tank_maps.hyb": ["--shard", "1/16"]}


def summary(check: Any) -> str:
    """The verdict, then a map's cells, then the warnings."""
    cells = Counter(cell["verdict"] for cell in check.get("map", {}).get("cells", []))
    counts = [f"{count} {verdict}" for verdict, count in sorted(cells.items())]
    warnings = sorted({warning["code"] for warning in check.get("warnings", [])})
    return ", ".join([check["verdict"], *counts, *warnings])


def verdicts(hybrid: Hybrid, model: Path, undecidable: Collection[str] = ()) -> dict[str, str]:
    """An undecidable check would use up its time limit, so it is not run."""
    names = re.findall(r"^\s*check (\w+)", model.read_text(), re.M)
    skipped = {name: "unknown" for name in names if name in undecidable}
    if len(skipped) == len(names):
        return skipped
    options = [f"--check={name}" for name in names if skipped and name not in skipped]
    options += [f"--timeout={PATIENCE}", *SAMPLED.get(model.name, [])]
    checks = hybrid.json("verify", model, *options)["checks"]
    return {check["name"]: summary(check) for check in checks} | skipped
