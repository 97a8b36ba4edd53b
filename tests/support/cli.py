"""Runs the program as a script would."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from support import PATIENCE


@dataclass
class Hybrid:
    program: Path
    folder: Path

    def write(self, name: str, text: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    def __call__(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        command = [self.program, *arguments]
        return subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, timeout=3 * PATIENCE
        )

    def json(self, *arguments: str | Path) -> Any:
        result = self(*arguments, "--format", "json")
        assert result.stdout, result.stderr
        return json.loads(result.stdout)

    def start(self, *arguments: str | Path) -> subprocess.Popen[bytes]:
        pipe = subprocess.PIPE
        return subprocess.Popen(
            [self.program, *arguments], cwd=self.folder, stdin=pipe, stdout=pipe, stderr=pipe
        )


def source_lines(check: Any) -> list[int]:
    """The lines that a check's trace links to."""
    return [place["line"] for step in check["trace"] for place in step.get("sources", [])]
