"""Drives VS Code in a browser. HYBRID_SCREENSHOTS may name a folder for pictures of it."""

import contextlib
import os
import re
import subprocess
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from support import PATIENCE, ROOT, tool, until
from support.models import PROVED, RAMP

SETTINGS = """{
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Light Modern",
  "editor.minimap.enabled": false,
  "files.autoSave": "off",
  "git.enabled": false,
  "chat.commandCenter.enabled": false
}"""


@pytest.fixture
def address(program, watchdog, tmp_path, monkeypatch):
    """Of a VS Code on this machine, whose only server is the one in the package."""
    script = [ROOT / "scripts/package-extension", program, tmp_path]
    package = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
    monkeypatch.setenv("PATH", os.environ["PATH"].split(os.pathsep, 1)[1])
    code = [tool("code"), "--user-data-dir", tmp_path / "user"]
    subprocess.run([*code, "--install-extension", package], check=True)
    (tmp_path / "user/User").mkdir(parents=True, exist_ok=True)
    (tmp_path / "user/User/settings.json").write_text(SETTINGS)
    log = tmp_path / "code.log"
    flags = "--bind-addr 127.0.0.1:0 --auth none --disable-workspace-trust --disable-proxy"
    with log.open("w") as output:
        server = psutil.Popen([*code, *flags.split()], stdout=output, stderr=output)
    try:
        listening = until(lambda: re.search(r"http://127\S+", log.read_text()), log.read_text)
        yield f"{listening[0]}?folder={watchdog.parent}"
    finally:
        for process in [*server.children(recursive=True), server]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        server.wait()


@pytest.fixture
def page(address):
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"))
        page = browser.new_page(viewport={"width": 1500, "height": 860})
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)
        yield page
        keep(page, "last")


def keep(page, name):
    if folder := os.environ.get("HYBRID_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


def go_to(page, line, column):
    page.keyboard.press("Control+g")
    page.locator(".quick-input-box input").fill(f":{line}:{column}")
    page.keyboard.press("Enter")


def run_command(page, title):
    page.keyboard.press("F1")
    page.locator(".quick-input-box input").fill(f">{title}")
    page.locator(".quick-input-list").get_by_text(title).first.click()


def overtype(page, line, column, character):
    go_to(page, line, column)
    page.keyboard.press("Delete")
    page.keyboard.type(character)


def test_a_session(hybrid, page):
    """One test, because VS Code is slow to start."""
    edit_the_watchdog_and_follow_its_counterexample(page)
    run_a_check_from_the_testing_view(page)
    import_a_spaceex_model(hybrid, page)
    run_command(page, "Hybrid: Open an Example")
    expect(page.locator(".statusbar")).to_contain_text("✓ 1 proved · ✗ 1 refuted")


def edit_the_watchdog_and_follow_its_counterexample(page):
    page.get_by_role("treeitem", name="watchdog.hyb").dblclick()
    page.locator(".view-lines").get_by_text("watchdog").first.click()
    page.keyboard.press("Control+End")
    lenses = page.locator(".codelens-decoration a")
    status = page.locator(".statusbar")
    expect(lenses.filter(has_text="✓ proved")).to_be_visible()
    expect(status).to_contain_text("✓ 1 proved · ✗ 1 refuted")
    expect(page.locator(".codicon-testing-passed-icon.testing-run-glyph")).to_have_count(2)
    keep(page, "proved")

    overtype(page, 42, 28, "5")
    expect(lenses.filter(has_text="stale")).to_be_visible()
    expect(page.locator(".codicon-testing-passed-icon.testing-run-glyph")).to_have_count(1)
    keep(page, "stale")

    page.keyboard.press("Control+s")
    refuted = lenses.filter(has_text="✗ refuted").filter(has_not_text="as expected")
    expect(refuted).to_be_visible()
    keep(page, "refuted")

    overtype(page, 59, 24, "1")
    expect(page.locator(".squiggly-warning")).to_be_visible()
    page.keyboard.press("F8")
    expect(page.locator(".marker-widget")).to_contain_text("speed = 30")
    keep(page, "overlap")
    page.keyboard.press("Escape")

    go_to(page, 42, 1)
    refuted.click()
    picture = page.frame_locator("iframe.webview").frame_locator("#active-frame")
    picture.locator('[data-line="34"]').first.click()
    expect(status).to_contain_text("Ln 34, Col 3")
    keep(page, "counterexample")


def run_a_check_from_the_testing_view(page):
    overtype(page, 42, 28, "1")
    picture = page.frame_locator("iframe.webview").frame_locator("#active-frame")
    expect(picture.locator("h2")).to_contain_text("stale")
    page.locator(".activitybar .codicon-test-view-icon").click()
    run_command(page, "Test: Run All Tests")
    expect(picture.locator("h2")).to_contain_text("proved")
    expect(page.locator(".test-explorer .codicon-testing-passed-icon").first).to_be_visible()
    keep(page, "testing")


def import_a_spaceex_model(hybrid, page):
    hybrid.write("ramp.hyb", RAMP + PROVED)
    assert hybrid("export", "ramp.hyb", "--check", "safe", "--to", ".").returncode == 0
    [model] = hybrid.folder.glob("*.xml")
    run_command(page, "Hybrid: Import a SpaceEx Model")
    page.locator(".quick-input-list").get_by_text(model.name).click()
    expect(page.get_by_role("tab", name="Untitled-1")).to_be_visible()
    expect(page.locator(".statusbar")).not_to_contain_text("refuted")
    expect(page.locator(".statusbar")).to_contain_text("✓ 1 proved")
