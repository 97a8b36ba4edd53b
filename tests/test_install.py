"""Each way of installing runs the main job outside the checkout, with no flags or environment."""

import os
import subprocess
import tarfile

import pytest

from support import EXAMPLES, ROOT


def assert_verifies_the_watchdog(program, model):
    result = subprocess.run(
        [program, "verify", model], cwd="/", env={"HOME": model.parent}, capture_output=True
    )
    assert result.returncode == 0, result
    assert b"2 proved, 1 refuted as expected" in result.stdout


def test_the_release_archive(program, tmp_path):
    script = [ROOT / "scripts/release", program, tmp_path]
    archive = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
    with tarfile.open(archive) as opened:
        opened.extractall(tmp_path / "unpacked", filter="data")
    [top] = (tmp_path / "unpacked").iterdir()
    assert_verifies_the_watchdog(top / "bin/hybrid", top / "examples/watchdog.hyb")
    assert "tree-sitter" in (top / "LICENSE-third-party.txt").read_text()
    assert ".TH hybrid" in (top / "share/man/man1/hybrid.1").read_text()
    assert "@keyword" in (top / "editors/neovim/queries/hybrid/highlights.scm").read_text()


@pytest.mark.skipif(
    not os.environ.get("HYBRID_TEST_INSTALL"), reason="HYBRID_TEST_INSTALL is not set"
)
def test_cargo_install_from_git(tmp_path):
    # A debug build shares its dependencies with the tests' build, which saves minutes.
    flags = ["--debug", "--target-dir", ROOT / "target", "--root", tmp_path]
    subprocess.run(
        ["cargo", "install", "--locked", "--git", ROOT.as_uri(), *flags], cwd=tmp_path, check=True
    )
    model = tmp_path / "watchdog.hyb"
    model.write_text((EXAMPLES / "watchdog.hyb").read_text())
    assert_verifies_the_watchdog(tmp_path / "bin/hybrid", model)
