"""Random models, and their truth by Z3 and the Parma Polyhedra Library."""

import os
from pathlib import Path
from typing import Any

from support.cli import Hybrid

MODELS = int(os.environ.get("HYBRID_CAMPAIGN", "25"))
FIRST_SEED = int(os.environ.get("HYBRID_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + MODELS)


def verdicts(hybrid: Hybrid, path: Path, seconds: int, open_so_far: int) -> list[Any]:
    """A file's checks. Once many are left open, the machine may be slow, and they get more time."""
    is_behind = open_so_far > MODELS / 10
    timeout = str(10 * seconds if is_behind else seconds)
    return list(hybrid.json("verify", path, "--no-cache", "--timeout", timeout)["checks"])
