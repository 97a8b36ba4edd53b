"""Drives VS Code in a browser. HYBRID_SCREENSHOTS may name a folder for pictures of it."""

import contextlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import Error, expect, sync_playwright

from support import EXAMPLES, PATIENCE, ROOT, tool, until
from support.cli import Hybrid
from support.models import HOLLOW, PROVED, RAMP, REFUTED

# How many milliseconds pass before an action is tried again.
MOMENT = 10_000

SETTINGS = """{
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Light Modern",
  "editor.minimap.enabled": false,
  "files.autoSave": "off",
  "workbench.editor.enablePreview": true,
  "workbench.hover.delay": 1000000,
  "explorer.autoReveal": false,
  "explorer.compactFolders": false,
  "git.enabled": false,
  "chat.commandCenter.enabled": false
}"""


@pytest.fixture(scope="module")
def hybrid(program, tmp_path_factory):
    """VS Code is slow to start, so the tests share one, and its folder."""
    return Hybrid(program, tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def address(hybrid, tmp_path_factory):
    """Of a VS Code on this machine, whose only server is the one in the package."""
    tmp_path = tmp_path_factory.mktemp("code")
    script = [ROOT / "scripts/package-extension", hybrid.program, tmp_path]
    package = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
    homes = [f"XDG_{kind}_HOME={tmp_path / kind}" for kind in ["CONFIG", "DATA", "STATE", "CACHE"]]
    code = ["env", *homes, f"HYBRID_CACHE={tmp_path / 'cache'}", tool("code")]
    code += ["--user-data-dir", tmp_path / "user"]
    subprocess.run([*code, "--install-extension", package], check=True)
    (tmp_path / "user/User").mkdir(parents=True, exist_ok=True)
    (tmp_path / "user/User/settings.json").write_text(SETTINGS)
    log = tmp_path / "code.log"
    flags = "--bind-addr 127.0.0.1:0 --auth none --disable-workspace-trust --disable-proxy"
    with log.open("w") as output:
        server = psutil.Popen([*code, *flags.split()], stdout=output, stderr=output)
    try:
        listening = until(lambda: re.search(r"http://127\S+", log.read_text()), log.read_text)
        yield f"{listening[0]}?folder={hybrid.folder}"
    finally:
        for process in [*server.children(recursive=True), server]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        server.wait()


@pytest.fixture(scope="module")
def window(address):
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"))
        page = browser.new_page(viewport={"width": 1500, "height": 860})
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)
        expect(page.locator(".explorer-folders-view")).to_be_visible()
        yield page


@pytest.fixture
def page(window, hybrid, request):
    """Leaves no tab and no file to the next test."""
    yield window
    keep(window, request.node.name)
    window.locator(".statusbar").click()
    while count := window.locator(".tab").count():
        run_command(window, "View: Revert and Close Editor")
        expect(window.locator(".tab")).not_to_have_count(count)
    for entry in hybrid.folder.iterdir():
        shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def keep(page, name):
    if folder := os.environ.get("HYBRID_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


def go_to(page, line, column):
    page.keyboard.press("Control+g")
    page.locator(".quick-input-box input").fill(f":{line}:{column}")
    page.keyboard.press("Enter")


def persist(action):
    """VS Code drops a box that is being typed in when something else takes the focus."""

    def attempt():
        with contextlib.suppress(Error, AssertionError):
            action()
            return True

    until(attempt, lambda: action)


def run_command(page, title):
    def choose():
        page.keyboard.press("F1")
        page.locator(".quick-input-box input").fill(f">{title}", timeout=MOMENT)
        page.locator(".quick-input-list").get_by_text(title).first.click(timeout=MOMENT)

    persist(choose)


def overtype(page, line, column, character):
    go_to(page, line, column)
    page.keyboard.press("Delete")
    page.keyboard.type(character)


def in_explorer(page, name):
    if not page.locator(".explorer-folders-view").is_visible():
        page.locator(".activitybar .codicon-explorer-view-icon").click()
    return page.locator(".explorer-folders-view").get_by_role("treeitem", name=name, exact=True)


def tab(page, name):
    return page.locator(f'.tab[data-resource-name="{name}"]')


def preview(page, name):
    """A single click, whose tab the next one replaces."""
    in_explorer(page, name).click()
    expect(tab(page, name)).to_have_attribute("aria-selected", "true")


def close(page, name):
    tab(page, name).click(button="middle")
    expect(tab(page, name)).to_have_count(0)


def lens(page, title):
    return page.locator(".codelens-decoration a").filter(has_text=title)


def panel(page):
    return page.frame_locator("iframe.webview").frame_locator("#active-frame")


def go_to_step(page, name, line):
    # A click that takes no time leaves the focus in the panel.
    panel(page).locator(f'[data-line="{line}"]').first.click(delay=300)
    expect(page.locator(".statusbar")).to_contain_text(f"Ln {line}, Col 3")
    tab(page, name).click()


def retype(page, old, new):
    """Replaces a word that is on screen."""
    page.locator(".view-lines").get_by_text(old, exact=True).dblclick()
    page.keyboard.insert_text(new)


def move(page, name, to):
    box = page.locator(".explorer-folders-view input")

    def type_the_name():
        in_explorer(page, name).click(button="right")
        page.get_by_role("menuitem", name="Rename...").click(delay=300, timeout=MOMENT)
        expect(box).to_have_value(name, timeout=MOMENT)
        box.fill(to, timeout=MOMENT)
        box.press("Enter", timeout=MOMENT)

    persist(type_the_name)


def save_as(page, path):
    run_command(page, "File: Save As...")
    name = page.locator(".quick-input-box input")
    expect(name).to_have_value(re.compile("^/.*hyb$"))
    name.fill(str(path))
    page.keyboard.press("Enter")
    expect(tab(page, path.name)).to_be_visible()


def write_pair(hybrid, name, check=PROVED):
    """`NAME.hyb`, and its import `NAME_lib.hyb`, in which 7 in place of 0 breaks `safe`."""
    hybrid.write(f"{name}.hyb", f'import "{name}_lib.hyb";\n\n{check}')
    return hybrid.write(
        f"{name}_lib.hyb", "const EXTRA = 0.0;\n" + RAMP.replace("<= top", "<= top + EXTRA")
    )


def test_a_session(hybrid, page):
    hybrid.write("watchdog.hyb", (EXAMPLES / "watchdog.hyb").read_text())
    edit_the_watchdog_and_follow_its_counterexample(page)
    run_a_check_from_the_testing_view(page)
    import_a_spaceex_model(hybrid, page)
    run_command(page, "Hybrid: Open an Example")
    expect(page.locator(".statusbar")).to_contain_text("✓ 2 proved · ✗ 1 refuted")
    go_to(page, 45, 1)
    lens(page, "as expected").click()
    expect(panel(page).locator("h2")).to_contain_text("too_slow: refuted")
    save_as(page, hybrid.folder / "mine.hyb")
    expect(page.get_by_role("tab", name="too_slow · mine.hyb")).to_be_visible()
    expect(panel(page).locator("h2")).to_contain_text("too_slow: refuted")


def test_the_panel_outlives_the_tab_of_its_check(hybrid, page):
    write_pair(hybrid, "panel")
    heading = panel(page).locator("h2")
    preview(page, "panel.hyb")
    lens(page, "✓ proved").click()
    expect(heading).to_contain_text("proved")
    preview(page, "panel_lib.hyb")
    expect(tab(page, "panel.hyb")).to_have_count(0)
    retype(page, "0.0", "7")
    expect(heading).to_contain_text("stale")
    page.keyboard.press("Control+s")
    expect(heading).to_contain_text("refuted")


def test_the_panel_follows_a_step_a_save_as_and_a_move(hybrid, page):
    write_pair(hybrid, "step", REFUTED)
    heading = panel(page).locator("h2")
    preview(page, "step.hyb")
    lens(page, "✗ refuted").click()
    go_to_step(page, "step_lib.hyb", 8)
    expect(tab(page, "step.hyb")).to_have_count(0)
    page.keyboard.insert_text("// ")
    page.keyboard.press("Control+s")
    expect(heading).to_contain_text("proved")

    preview(page, "step.hyb")
    save_as(page, hybrid.folder / "copy.hyb")
    retype(page, "Up", "Rest")
    expect(heading).to_contain_text("stale")

    page.keyboard.press("Control+s")
    move(page, "copy.hyb", "moved.hyb")
    expect(page.get_by_role("tab", name="stays_up · moved.hyb")).to_be_visible()
    expect(heading).to_contain_text("refuted")


def test_no_tick_comes_back_with_a_file_that_has_an_error(hybrid, page):
    write_pair(hybrid, "ticks")
    ticks = page.locator(".part.editor, .test-explorer-tree").locator(
        ".codicon-testing-passed-icon"
    )
    preview(page, "ticks.hyb")
    expect(ticks.first).to_be_visible()
    preview(page, "ticks_lib.hyb")
    retype(page, "0.0", "nothing")
    page.keyboard.press("Control+s")
    preview(page, "ticks.hyb")
    expect(lens(page, "fix the errors")).to_be_visible()
    expect(page.locator(".testing-run-glyph")).to_be_visible()
    page.locator(".activitybar .codicon-test-view-icon").click()
    expect(page.locator(".test-explorer-tree").get_by_text("ticks.hyb")).to_be_visible()
    expect(ticks).to_have_count(0)


@pytest.mark.parametrize("how", ["deleted", "renamed"])
def test_an_import_goes_away_after_a_step_has_led_into_it(hybrid, page, how):
    library = hybrid.write(f"{how}/lib.hyb", RAMP)
    hybrid.write(f"{how}.hyb", f'import "{how}/lib.hyb";\n\n{PROVED}{REFUTED}')
    in_explorer(page, f"{how}.hyb").dblclick()
    lens(page, "✗ refuted").click()
    go_to_step(page, "lib.hyb", 7)
    close(page, "lib.hyb")
    expect(lens(page, "✓ proved")).to_be_visible()
    library.unlink() if how == "deleted" else library.parent.rename(hybrid.folder / "elsewhere")
    expect(lens(page, "fix the errors")).to_have_count(2)
    expect(panel(page).locator("h2")).to_contain_text("stale")


def test_files_that_move_stay_moved(hybrid, page):
    """VS Code never closes the old path of a file that it has edited and moved unseen."""
    other = hybrid.write("other.hyb", RAMP + PROVED)
    write_pair(hybrid, "first")
    folder = hybrid.folder
    in_explorer(page, "other.hyb").dblclick()
    expect(lens(page, "✓ proved")).to_be_visible()
    move(page, "first.hyb", "lib/first.hyb")
    page.get_by_role("checkbox", name="Do not ask me again").click()
    page.get_by_role("button", name="OK").click()
    until((folder / "lib/first.hyb").exists)
    move(page, "lib", "parts")
    until((folder / "parts/first.hyb").exists)
    move(page, "first_lib.hyb", "second.hyb")
    expect(in_explorer(page, "second.hyb")).to_be_visible()
    run_command(page, "File: Save All Files")
    until(lambda: "../second.hyb" in (folder / "parts/first.hyb").read_text())
    expect(page.locator(".tab.dirty")).to_have_count(0)
    assert set(folder.rglob("*.hyb")) == {other, folder / "parts/first.hyb", folder / "second.hyb"}
    tab(page, "first.hyb").click()
    expect(page.locator(".view-lines")).to_contain_text("second.hyb")
    expect(lens(page, "✓ proved")).to_be_visible()
    expect(page.locator(".statusbar").get_by_role("button", name="No Problems")).to_be_visible()


def test_a_proof_that_says_less_than_it_seems_to_warns(hybrid, page):
    hybrid.write("hollow.hyb", HOLLOW)
    preview(page, "hollow.hyb")
    expect(lens(page, "blocks-inputs")).to_be_visible()
    lens(page, "✓ proved, but time stops at 4").click()
    expect(panel(page).locator("h2")).to_contain_text("but time stops at 4")
    run_command(page, "View: Focus Problems")
    for code in ["time-stops", "blocks-inputs"]:
        expect(page.locator(".markers-panel")).to_contain_text(code)


def edit_the_watchdog_and_follow_its_counterexample(page):
    page.get_by_role("treeitem", name="watchdog.hyb").dblclick()
    page.locator(".view-lines").get_by_text("watchdog").first.click()
    page.keyboard.press("Control+End")
    lenses = page.locator(".codelens-decoration a")
    status = page.locator(".statusbar")
    expect(lenses.filter(has_text="✓ proved")).to_have_count(2)
    expect(status).to_contain_text("✓ 2 proved · ✗ 1 refuted")
    expect(page.locator(".codicon-testing-passed-icon.testing-run-glyph")).to_have_count(3)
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
    go_to_step(page, "watchdog.hyb", 34)
    keep(page, "counterexample")


def run_a_check_from_the_testing_view(page):
    overtype(page, 42, 28, "1")
    picture = panel(page)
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
