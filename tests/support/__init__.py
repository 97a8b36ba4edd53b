"""What the end-to-end tests share."""

import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"

# Only a failing test waits this long, so a loaded machine can have all the time it needs.
PATIENCE = float(os.environ.get("HYBRID_PATIENCE", 120))

T = TypeVar("T")


def until(probe: Callable[[], T | None], context: Callable[[], object] = lambda: "") -> T:
    """Polls until the probe gives something true."""
    deadline = time.monotonic() + PATIENCE
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting: {context()}"
        time.sleep(0.02)
    return found


def tool(name: str) -> str:
    """The path of a program that `scripts/setup` installs."""
    found = shutil.which(name, path=f"{ROOT / '.tools/bin'}{os.pathsep}{os.environ['PATH']}")
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {name}: run scripts/setup")
    return str(found)
