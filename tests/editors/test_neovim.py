import subprocess
from pathlib import Path

from support import PATIENCE, ROOT, tool


def test_editing_the_watchdog(watchdog, tmp_path):
    init = tmp_path / "init.lua"
    init.write_text(f"vim.opt.runtimepath:append([[{ROOT / 'editors/neovim'}]])")
    script = Path(__file__).with_name("neovim.lua")
    command = [tool("nvim"), "--headless", "-u", init, "-l", script, watchdog, str(PATIENCE)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.startswith("saw ✓ proved\nsaw stale\nsaw ✗ refuted\nsaw entry-overlap\n")
