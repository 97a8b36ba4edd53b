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


def test_the_language_features(hybrid, tmp_path):
    for name in ["water_tank.hyb", "water_tank_maps.hyb"]:
        hybrid.write(name, (ROOT / "examples" / name).read_text())
    init = tmp_path / "init.lua"
    init.write_text(
        f"vim.opt.runtimepath:append([[{ROOT / 'editors/neovim'}]])\n"
        "vim.lsp.config('hybrid', { init_options = { verifyOn = 'manual' } })"
    )
    script = Path(__file__).with_name("neovim_features.lua")
    command = [tool("nvim"), "--headless", "-u", init, "-l", script, hybrid.folder, str(PATIENCE)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.endswith("saw a quick fix\n")
