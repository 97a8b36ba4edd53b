from pathlib import Path

import pytest

from support import EXAMPLES
from support.cli import Hybrid


@pytest.fixture
def watchdog(hybrid: Hybrid, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """A copy of the example, for an editor that has no settings of the user's."""
    for kind in ["CONFIG", "DATA", "STATE", "CACHE"]:
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(tmp_path / kind.lower()))
    # Without its last check, it has just one that is proved and one that is refuted.
    text, _ = (EXAMPLES / "watchdog.hyb").read_text().split("\n/// The watchdog does trip")
    return hybrid.write("watchdog.hyb", text)
