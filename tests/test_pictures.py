import itertools
import re
from xml.etree import ElementTree

import pytest

from support import EXAMPLES, until
from support.models import ENDLESS, MAP, PROVED, RAMP, REFUTED


def pictures(page):
    return [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page, re.DOTALL)]


def texts(page):
    return {text for picture in pictures(page) for text in picture.itertext()}


def report(hybrid, checks, name="a.hyb"):
    hybrid("verify", hybrid.write(name, RAMP + checks).name, "--report", "report.html")
    return (hybrid.folder / "report.html").read_text()


def test_a_counterexample_is_plotted_over_its_locations_and_links_to_its_source(hybrid):
    page = report(hybrid, REFUTED)
    assert {"x", "Ramp", "Up", "Rest", "time"} <= texts(page)
    assert 'data-file="a.hyb" data-line="7" data-column="3"' in page
    assert "x: 0 → 2" in page


def test_proved_bounds_are_drawn_against_the_limits(hybrid):
    page = report(hybrid, PROVED.replace("x <= 2", "-1 < x and 2 * x < 5"))
    assert {"≥ 0", "≤ 2", "limit -1", "limit 2.5"} <= texts(page)
    assert 'class="sample"' in page


def test_each_cell_of_a_map_says_its_verdict(hybrid):
    assert {
        "holds: top in [0, 0.5], more in [0.75, 1]",
        "mixed: top in [2.5, 3], more in [0, 0.25]",
        "fails: top in [3.5, 4], more in [0, 0.25]",
    } <= texts(report(hybrid, MAP))


def test_a_page_runs_nothing_and_loads_nothing(hybrid):
    page = report(hybrid, REFUTED, name='<script>"&.hyb')
    assert pictures(page)
    assert not re.search(r"<script|src=|href=\"[^#]", page)
    assert "prefers-color-scheme: dark" in page


@pytest.mark.parametrize("path", ["b.hyb", "nowhere/report.html", "."])
def test_a_report_that_would_be_lost_or_cost_a_model_is_refused_first(hybrid, path):
    other = hybrid.write("b.hyb", RAMP)
    result = hybrid("verify", hybrid.write("a.hyb", RAMP + PROVED), "--report", path)
    assert (result.returncode, result.stdout, other.read_text()) == (2, "", RAMP)


def test_the_editor_s_picture_follows_the_text(server):
    document = server.open("a.hyb", RAMP + REFUTED)
    subject = {"uri": document.uri, "name": "stays_up"}
    document.wait_for("✗ refuted")
    document.replace("automaton", "\n\nautomaton")
    assert 'data-line="9"' in server.request("hybrid/picture", subject)
    document.replace("Ramp(2)", "Ramp(3)")
    page = server.request("hybrid/picture", subject)
    assert "stale" in page
    assert "refuted" not in page


@pytest.mark.parametrize("title", ["Show the picture of", "Show the diagram of", "Simulate"])
def test_code_actions_open_pictures_in_a_browser(server, title):
    document = server.open("a.hyb", RAMP + REFUTED)
    document.wait_for("✗ refuted")
    [action] = [a for a in document.actions("stays_up") if a["title"].startswith(title)]
    server.request("workspace/executeCommand", action["command"])
    [shown] = until(lambda: server.params_of("window/showDocument"))
    assert shown["external"]
    with open(shown["uri"].removeprefix("file://")) as page:
        assert {"Up", "Rest"} <= texts(page.read())


def labels(element, x=0.0, y=0.0):
    """Each text of a diagram, with the rectangle that it covers."""
    if moved := re.fullmatch(r"translate\((.*) (.*)\)", element.get("transform", "")):
        x, y = x + float(moved[1]), y + float(moved[2])
    if element.tag.endswith("text"):
        left, base = x + float(element.get("x")), y + float(element.get("y"))
        yield element.text, (left, base - 10, left + 6.9 * len(element.text), base + 2)
    for child in element:
        yield from labels(child, x, y)


@pytest.mark.parametrize(
    ("example", "system", "expected"),
    [
        (
            "water_tank",
            "Switched(5, 8)",
            ["Hysteresis(5, 8): automaton", "open, close", "inv level <= BRIM"],
        ),
        (
            "leaky_tank",
            "Tank || Controller(10)",
            ["Settle(-0.01): mode", "entry begin", "from .done"],
        ),
        (
            "robots",
            "Design(2)",
            ["Move: in series", "hiding blocked, clear", "jump when obstacle'"],
        ),
        ("thermostat", "Lingering(2)", ["Timer(2): automaton", "on done when c >= delay"]),
    ],
)
def test_a_diagram_has_the_model_s_words_and_none_overlap(hybrid, example, system, expected):
    svg = ElementTree.fromstring(
        hybrid("diagram", EXAMPLES / f"{example}.hyb", "--system", system).stdout
    )
    found = list(labels(svg))
    assert set(expected) <= {text for text, _ in found}
    for (text, one), (_, other) in itertools.combinations(found, 2):
        assert one[2] <= float(svg.get("width")) and one[3] <= float(svg.get("height")), text
        assert any(one[i + 2] <= other[i] or other[i + 2] <= one[i] for i in (0, 1)), text


def test_a_running_map_fills_in(server):
    # Only the cell in one corner is chaotic, and it keeps the map running.
    model = ENDLESS.replace("Lorenz {", "Lorenz(k) {").replace("  flow ", "  location On { flow ")
    model = model.replace("3 * z;", "3 * z; }\n  location Off { init; inv t <= 0; }")
    model = model.replace("var t", "edge Off -> On when k < -1.9;\n  var t")
    model = model.replace("Lorenz always", "Lorenz(k + j) always")
    ranges = "for k in [-1, 1] split 4, j in [-1, 1] split 4"
    document = server.open("a.hyb", model.replace("1000000;", f"1000000 {ranges};"))
    [subject, *_] = until(lambda: server.params_of("hybrid/pictureChanged"))
    assert document.shows("running… · show the map")
    cell = "holds: k in [0.5, 1], j in [0.5, 1]"
    until(lambda: cell in texts(server.request("hybrid/picture", subject)))
