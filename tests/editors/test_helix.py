import subprocess

import pytest

from support import ROOT, tool, until


class Helix:
    def __init__(self, socket):
        self.socket = socket

    def tmux(self, *arguments):
        command = [tool("tmux"), "-u", "-f", "/dev/null", "-S", self.socket, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def screen(self):
        return self.tmux("capture-pane", "-p")

    def keys(self, *keys):
        self.tmux("send-keys", *keys)

    def wait_for(self, text):
        until(lambda: text in self.screen(), self.screen)

    def select(self, pattern):
        self.keys("%s", pattern, "Enter")


@pytest.fixture
def helix(watchdog, tmp_path):
    subprocess.run([ROOT / "editors/helix/install"], check=True, capture_output=True)
    helix = Helix(tmp_path / "tmux")
    helix.tmux("new-session", "-d", "-x", "170", "-y", "70", tool("hx"), watchdog)
    yield helix
    helix.tmux("kill-server")


def test_the_language_is_set_up(helix):
    health = subprocess.run([tool("hx"), "--health", "hybrid"], capture_output=True, text=True)
    assert "✘" not in health.stdout.replace("Configured debug adapter", "")
    assert "Highlight queries" in health.stdout


def test_everything_is_within_reach_without_lenses(helix):
    helix.wait_for("check fast_enough")
    helix.select("fast_enough")
    helix.wait_for("✓ proved")

    helix.select(r"Sampled\(2\)")
    helix.keys("hr5")
    helix.select("fast_enough")
    until(lambda: "Sampled(5)" in helix.screen() and "✓ proved" not in helix.screen(), helix.screen)
    helix.keys("Space", "a")
    helix.wait_for("Verify `fast_enough`")
    helix.keys("Enter")
    helix.wait_for("✗ refuted")

    helix.select(r"Arm\(0, 30\)")
    helix.keys("hr1")
    helix.select(r"Arm\(30")
    helix.wait_for("speed = 30")

    helix.select("fast_enough")
    helix.keys("Space", "a")
    helix.wait_for("Show the trace of `fast_enough`")
    helix.keys("Enter")
    helix.wait_for("fast_enough.txt")
    helix.wait_for("start -> waiting")
