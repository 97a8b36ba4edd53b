import subprocess

import pytest

from support import ROOT, tool, until
from support.models import HOLLOW, OVERSHOOT, PROVED, RAMP


class Helix:
    def __init__(self, socket):
        self.socket = socket

    def tmux(self, *arguments):
        command = [tool("tmux"), "-u", "-f", "/dev/null", "-S", self.socket, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def open(self, path):
        self.tmux("new-session", "-d", "-x", "170", "-y", "70", "-c", path.parent, tool("hx"), path)
        self.wait_for(path.name)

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
    yield helix
    if helix.socket.exists():
        helix.tmux("kill-server")


def test_the_language_is_set_up(helix):
    health = subprocess.run([tool("hx"), "--health", "hybrid"], capture_output=True, text=True)
    assert "✘" not in health.stdout.replace("Configured debug adapter", "")
    assert "Highlight queries" in health.stdout


def test_everything_is_within_reach_without_lenses(helix, watchdog):
    helix.open(watchdog)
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


@pytest.mark.parametrize(("root", "name"), [("plain", "a[1]|b.hyb"), ("[x]|y", "a.hyb")])
def test_a_verdict_follows_its_import_under_any_path(helix, hybrid, root, name):
    library = hybrid.write(f"{root}/lib.hyb", RAMP)
    (library.parent / ".git").mkdir()
    helix.open(hybrid.write(f"{root}/{name}", 'import "lib.hyb";\n' + PROVED))
    helix.select("safe")
    helix.wait_for("✓ proved")
    library.write_text(OVERSHOOT)
    helix.wait_for("✗ refuted")


def test_a_proof_that_says_less_than_it_seems_to_warns(helix, hybrid):
    helix.open(hybrid.write("hollow.hyb", HOLLOW))
    helix.select("young")
    helix.wait_for("✓ proved, but time stops at 4")
    helix.wait_for("time-stops")
    helix.select("stays_cool")
    helix.wait_for("allows the input demand")
