import shutil
import subprocess
from pathlib import Path

import pytest

from support import PATIENCE, ROOT, tool
from support.models import HOLLOW, PROVED, RAMP


@pytest.fixture(params=["nvim", "nvim-newest"])
def neovim(request, watchdog, tmp_path):
    """Runs one of the scripts here, and gives its output."""
    if request.param == "nvim-newest" and not shutil.which("micromamba"):
        pytest.skip("scripts/setup needs micromamba to install the newest Neovim")

    def run(script, subject, settings=""):
        here, init = Path(__file__).parent, tmp_path / "init.lua"
        init.write_text(
            f"vim.opt.runtimepath:append([[{ROOT / 'editors/neovim'}]])\n"
            f"package.path = [[{here}/?.lua;]] .. package.path\n{settings}"
        )
        command = [tool(request.param), "--headless", "-u", init, "-l", here / script]
        result = subprocess.run([*command, subject, str(PATIENCE)], capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return run


def test_editing_the_watchdog(neovim, watchdog):
    seen = neovim("neovim.lua", watchdog)
    assert seen.startswith("saw ✓ proved\nsaw stale\nsaw ✗ refuted\nsaw entry-overlap\n")


def test_the_language_features(neovim, hybrid):
    for name in ["water_tank.hyb", "water_tank_maps.hyb"]:
        hybrid.write(name, (ROOT / "examples" / name).read_text())
    manual = "vim.lsp.config('hybrid', { init_options = { verifyOn = 'manual' } })"
    assert neovim("neovim_features.lua", hybrid.folder, manual).endswith("saw a quick fix\n")


def test_a_verdict_follows_its_import(neovim, hybrid):
    hybrid.write("app/main.hyb", 'import "../parts/lib.hyb";\n' + PROVED)
    hybrid.write("parts/lib.hyb", RAMP)
    hybrid.write("parts/deep/user.hyb", 'import "../lib.hyb";\n' + PROVED)
    for repository in ["app", "parts"]:
        (hybrid.folder / repository / ".git").mkdir()
    every_lens = "if vim.lsp.codelens.enable then vim.lsp.codelens.enable() end"
    assert neovim("neovim_imports.lua", hybrid.folder, every_lens).endswith("saw no lens\n")


def test_a_proof_that_says_less_than_it_seems_to_warns(neovim, hybrid):
    assert neovim("neovim_warnings.lua", hybrid.write("a.hyb", HOLLOW)).endswith("saw its run\n")
