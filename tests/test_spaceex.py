"""SpaceEx models keep their meaning through `verify`, `import` and `export`."""

import csv
import os
import re
from pathlib import Path

import pytest

from support import ROOT
from support.spaceex import (
    STOP,
    at,
    bind,
    component,
    edge,
    exported,
    imported,
    pair,
    two_places,
    verify,
)

FIXTURES = ROOT / "server/spaceex/tests/fixtures"


TICKER = component(
    "ticker",
    "_c go!",
    at("a", flow="c' == 1"),
    at("b", flow="c' == 1"),
    edge("a", "b", label="go", guard="c >= 1", assignment="c := 0"),
)
TICKERS = "loc(p) == a & loc(q) == a & p.c == 0 & q.c == 0"
# The model, the start, a state that is reached, and one that is not.
RULES = {
    "no flow is free": (
        component("top", "x t", at("a", invariant="0 <= x <= 2", flow="t' == 1")),
        "x == 0 & t == 0",
        "x > 1.5",
        "x > 1.5 & t == 0",
    ),
    "const has rate 0": (
        component("top", "k# t", at("a", flow="t' == 1")),
        "1 <= k & k < 2 & t == 0",
        "k > 1.9",
        "k >= 2",
    ),
    "an equation defines an output": (
        two_places(
            "x y",
            {"invariant": "y == x & x <= 1", "flow": "x' == 1"},
            {"invariant": "y - 3 * x == 0", "flow": "x' == 0"},
            guard="x >= 1",
        ),
        "loc() == a & x == 0",
        "y == 3",
        "1 < y < 3",
    ),
    "an equation on a clock is a test": (
        two_places("t", {"flow": "t' == 1"}, {"invariant": "t == 2", **STOP}, guard="t <= 1"),
        "loc() == a & t == 0",
        "t > 2",
        "loc() == b",
    ),
    "resets are simultaneous": (
        two_places("x y", STOP, STOP, assignment="x := y & y = x"),
        "loc() == a & x == 1 & y == 2",
        "x == 2 & y == 1",
        "x == y",
    ),
    "resets may be inequalities": (
        two_places("x y", STOP, STOP, assignment="x <= x' <= x + 1"),
        "loc() == a & x == 1 & y == 2",
        "x > 1.9",
        "x > 2 | y != 2",
    ),
    "only uncontrolled variables change in a jump": (
        two_places("u? x", STOP, {"invariant": "u >= 5", **STOP}),
        "loc() == a & u == 0 & x == 0",
        "loc() == b",
        "x != 0",
    ),
    "an uncontrolled variable may have a rate": (
        two_places("u?", {"flow": "u' == 0"}, {"flow": "u' == 0"}),
        "loc() == a & u == 0",
        "u == 7",
        "loc() == a & u != 0",
    ),
    "asap stops time": (
        two_places("t", {"flow": "t' == 1"}, {"flow": "t' == 1"}, asap=True, guard="t >= 1"),
        "loc() == a & t == 0",
        "t > 1",
        "loc() == a & t > 1",
    ),
    "a label joins all that declare it": (
        TICKER + component("top", "go!", bind("ticker", "p", "go"), bind("ticker", "q", "go")),
        TICKERS,
        "loc(p) == b",
        "loc(p) == b & loc(q) == a",
    ),
    "a label with no edge blocks": (
        TICKER
        + component("deaf", "go!", at("a"))
        + component(
            "top",
            "go! on!",
            bind("ticker", "p", "go"),
            bind("ticker", "q", go="on"),
            bind("deaf", "r", "go"),
        ),
        TICKERS,
        "loc(q) == b",
        "loc(p) == b",
    ),
    "an unmapped label is private": (
        TICKER + component("top", "", bind("ticker", "p"), bind("ticker", "q")),
        TICKERS,
        "loc(p) == b & loc(q) == a",
        "loc(p) == a & loc(q) == a & p.c > q.c",
    ),
    "the start may tie locations together": (
        TICKER + component("top", "go!", bind("ticker", "p", "go"), bind("ticker", "q", "go")),
        "(loc(p) == a & loc(q) == b | loc(p) == b & loc(q) == a) & p.c == q.c + 1",
        "loc(p) == b",
        "loc(p) == b & loc(q) == b | p.c <= q.c",
    ),
    "with no location given, all are initial": (
        component("top", "x", at("a", flow="x' == 1"), at("b", flow="x' == -1")),
        "x == 0",
        "x < 0",
        "loc() == a & x < 0",
    ),
    "maps go through nested networks": (
        component("mover", "x v# w?", at("a", invariant="w <= 6", flow="x' == v"))
        + component("mid", "_x k# t?", bind("mover", "inner", "x", v="2 * k", w="3 * t"))
        + component(
            "top", "t", bind("mid", "m", "t", k="1.5"), bind("mover", "clock", x="t", v="1", w="0")
        ),
        "m.x == 0 & t == 0",
        "m.inner.x == 6",
        "m.x > 6",
    ),
    "two components write one variable": (
        component("rise", "x", at("a", flow="x' == 1"))
        + component("drop", "x", at("a", invariant="x <= 1"), edge("a", "a", assignment="x := -1"))
        + component("top", "x", bind("rise", "p", "x"), bind("drop", "q", "x")),
        "x == 0",
        "x < 0",
        "x > 1",
    ),
    "a table interpolates": (
        component(
            "top",
            "x# y# z",
            at("a", invariant="z == lut([x, y], [0, 10; 1, 11; 5, 15], [0, 1, 2], [0, 1])"),
        ),
        "1.5 <= x <= 3 & y == 0.5",
        "z == 14",
        "z < 8 | z > 14",
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_meaning(hybrid, rule):
    components, initially, reached, unreached = RULES[rule]
    for forbidden, verdict in [(reached, "refuted"), (unreached, "proved")]:
        model = pair(hybrid, components, initially, forbidden)
        file = imported(hybrid, model)
        assert verify(hybrid, model)["verdict"] == verdict
        assert verify(hybrid, exported(hybrid, file))["verdict"] == verdict


@pytest.mark.parametrize(
    ("forbidden", "more", "verdict", "horizon"),
    [
        ("t > 3", "time-horizon = 2", "refuted", None),
        ("t > 4", "time-horizon = 2", "proved", 2),
        ("t > 4", "time-horizon = 2\nscenario = phaver", "refuted", None),
        ("t > 4", "time-horizon = -1", "refuted", None),
    ],
)
def test_the_horizon_bounds_each_stay(hybrid, forbidden, more, verdict, horizon):
    components = two_places("t", {"flow": "t' == 1"}, {"flow": "t' == 1"})
    check = verify(hybrid, pair(hybrid, components, "loc() == a & t == 0", forbidden, more))
    assert (check["verdict"], check["horizon"]) == (verdict, horizon)


@pytest.mark.parametrize(("last", "code"), [("true", 0), ("t <= 1", 3)])
def test_only_a_stop_before_the_horizon_is_the_models(hybrid, last, code):
    rising = {"invariant": last, "flow": "t' == 1"}
    components = two_places("t", rising, rising, guard="t <= 0.5")
    model = pair(hybrid, components, "loc() == a & t == 0", "t > 4", "time-horizon = 2")
    assert hybrid("verify", model, "--strict").returncode == code


def test_the_horizon_of_one_stay_is_the_checks(hybrid):
    components = component("top", "t", at("a", flow="t' == 1"))
    model = pair(hybrid, components, "t == 0", "t > 2", "time-horizon = 2")
    assert "always not (t > 2) within 2;" in hybrid("import", model).stdout
    check = verify(hybrid, model)
    assert (check["name"], check["verdict"], check["horizon"]) == ("forbidden", "proved", 2)


def test_a_model_with_no_configuration_is_checked_and_imported(hybrid):
    network = component("top", "go!", bind("ticker", "p", "go"))
    spare = component("spare", "x", at("a"))
    hybrid.write("lone.xml", f"<sspaceex>{TICKER}{network}{spare}</sspaceex>")
    missing, choice = hybrid.json("check", "lone.xml")["diagnostics"]
    assert (missing["file"], missing["severity"]) == ("lone.xml", "warning")
    assert "there is no `lone.cfg`" in missing["message"]
    assert "`top` is read as the system" in choice["message"]
    assert "system top =" in (hybrid.folder / imported(hybrid, "lone.xml")).read_text()


def test_a_long_forbidden_set_is_imported_whole(hybrid):
    cases = " | ".join(f"t == -{case}" for case in range(1, 34_000))
    model = pair(hybrid, component("top", "t", at("a", flow="t' == 1")), "t == 0", cases)
    result = hybrid("import", model)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("t == -") == 33_999


def test_import_reports_an_error_in_what_it_writes(hybrid):
    model = pair(hybrid, component("top", "t", at("a", flow="t' == 1")), "t == 0", "t > 9^(9^9)")
    result = hybrid("import", model, "--output", "a.hyb")
    assert (result.returncode, "error[too-large]" in result.stderr) == (2, True)
    assert "9^(9^9)" in (hybrid.folder / "a.hyb").read_text()


@pytest.mark.parametrize(
    ("params", "forbidden", "blamed"),
    [
        ("x y t", "x > 1", ["x"]),
        ("x y t", "t > 1", []),
        ("x? y t", "x > 1", []),
    ],
)
def test_a_refutation_that_needs_a_missing_flow_says_so(hybrid, params, forbidden, blamed):
    components = two_places(params, {"flow": "t' == 1 & x' == 0"}, {"flow": "t' == 1"})
    model = pair(hybrid, components, "loc() == a & x == 0 & y == 0 & t == 0", forbidden)
    report = hybrid.json("verify", model.name)
    assert report["checks"][0]["verdict"] == "refuted"
    assert [
        (one["code"], one["file"], one["message"].split(",")[0]) for one in report["diagnostics"]
    ] == [("unconstrained-flow", "model.xml", f"`{name}` has no flow in `b`") for name in blamed]


def test_the_configuration_is_found_or_named(hybrid):
    model = pair(hybrid, component("top", "t", at("a", flow="t' == 1")), "t == 0", "t < 0")
    hybrid.write("other.cfg", 'system = top\ninitially = "t == -1"\nforbidden = "t < 0"')
    assert verify(hybrid, model)["verdict"] == "proved"
    assert verify(hybrid, model, "--config", "other.cfg")["verdict"] == "refuted"
    result = hybrid("verify", model.rename(model.with_name("lone.xml")))
    assert (result.returncode, "--config" in result.stderr) == (2, True)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_encodings(hybrid, encoding):
    for name in ["heaters.xml", "heaters.cfg"]:
        text = (FIXTURES / name).read_text().replace("attic", "grenié").replace("\n", "\r\n")
        hybrid.write(name, text.encode(encoding))
    assert "x := grenié" in hybrid("import", "heaters.xml").stdout


def test_a_fault_is_a_diagnostic(hybrid):
    model = pair(hybrid, component("top", "t", at("a", flow="t' == 1")), "t == 0", "s < 0")
    [fault] = hybrid.json("verify", model.name)["diagnostics"]
    assert (fault["file"], fault["line"], fault["severity"]) == ("model.cfg", 3, "error")
    assert hybrid("import", model).returncode == 2


@pytest.mark.parametrize(
    ("example", "check", "verdict"),
    [
        ("pitfalls", "grows", "refuted"),
        ("pitfalls", "grows_no_more", "proved"),
        ("pitfalls", "time_stops_at_the_dip", "proved"),
        # The goal of a `reaches` becomes the forbidden set.
        ("pitfalls", "second_edge", "refuted"),
        ("thermostat", "heats_again", "refuted"),
    ],
)
def test_examples_keep_their_verdict(hybrid, example, check, verdict):
    model = exported(hybrid, ROOT / f"examples/{example}.hyb", check)
    assert verify(hybrid, model)["verdict"] == verdict


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [("x <= 2 or x == 5", "proved"), ("x != 5", "refuted"), ("not up", "refuted")],
)
def test_modes_and_truth_values_are_exported(hybrid, claim, verdict):
    source = """agent A {
      output x: real = 0;  output up: bool = false;
      submode Rise { flow der(x) == 1; inv x <= 2; }
      edge start -> Rise;
      edge Rise -> Rise when x == 2 do x := 5, up := x > 1;
    }"""
    file = hybrid.write("a.hyb", f"{source}\ncheck c: A always {claim};")
    assert verify(hybrid, exported(hybrid, file, "c"))["verdict"] == verdict


@pytest.mark.parametrize(
    ("claim", "cause"), [("A refines A", "`refines`"), ("A always n != 1", "no integers, and `n`")]
)
def test_export_names_what_it_cannot_express(hybrid, claim, cause):
    file = hybrid.write("a.hyb", f"automaton A {{ output n: int; }} check c: {claim};")
    result = hybrid("export", file, "--check", "c", "--to", "out")
    assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
    assert not (hybrid.folder / "out").exists()


def corpus():
    folder = os.environ.get("HYBRID_CORPUS")
    if not folder:
        return [pytest.param(None, None, marks=pytest.mark.skip(reason="HYBRID_CORPUS is not set"))]
    with Path(folder, "INDEX.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    return [pytest.param(Path(folder, row["model"]), row, id=row["model"]) for row in rows]


@pytest.mark.parametrize(("model", "row"), corpus())
def test_corpus(hybrid, model, row):
    if re.search("MALFORMED|MISMATCH|NOT VALID INPUT", row["evidence"]):
        result = hybrid("import", model)
        assert re.search(r"\[spaceex\]: .+\n --> .+\.(xml|cfg):\d+", result.stderr)
        if result.returncode != 0:
            return
    file = imported(hybrid, model)
    again = exported(hybrid, file)
    stated = {"safe": "proved", "unsafe": "refuted"}.get(row["stated_verdict"])
    # A claim of safety for a few jumps says nothing of all runs.
    if "BOUNDED" in row["evidence"] and row["dynamics"] == "affine":
        stated = None
    # Without a stated verdict, the two only must not contradict each other.
    options = [] if stated else ["--timeout", "1"]
    verdicts = {verify(hybrid, one, *options)["verdict"] for one in [file, again]}
    assert verdicts == {stated} if stated else verdicts != {"proved", "refuted"}
