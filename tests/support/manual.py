"""The pages of the manual, and their blocks of code."""

import re
from pathlib import Path

from support import EXAMPLES, ROOT
from support.cli import Hybrid

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def write_model(hybrid: Hybrid, model: str) -> Path:
    """Saves a block beside the examples that it may import."""
    for example in EXAMPLES.glob("*.hyb"):
        hybrid.write(example.name, example.read_text())
    return hybrid.write("model.hyb", model)
