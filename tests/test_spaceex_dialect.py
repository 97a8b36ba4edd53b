"""Where SpaceEx 0.9.8b reads a text in its own way, import follows it and export avoids it."""

import re

import pytest

from support.spaceex import STOP, at, bind, component, edge, exported, pair, two_places, verify


def still(params):
    return component("top", params, at("a", **STOP))


def meeting(writer, reader, *edges):
    """`p` assigns `x`, on the label `go`, which `q` declares if `reader` does."""
    writing = at("a", **STOP), at("b", **STOP), edge("a", "b", label="go", assignment="x := 1")
    shared = "x go" if "go" in reader else "x"
    return (
        component("writer", writer, *writing)
        + component("reader", reader, at("a", **STOP), at("b", **STOP), *edges)
        + component("top", "x go!", bind("writer", "p", "x go"), bind("reader", "q", shared))
    )


MEETS = "loc(p) == a & loc(q) == a & 0 <= x <= 1"
KEEPS = edge("a", "a", label="go")
# The model, the start, a state that is reached, one that is not, and the warning.
READINGS = {
    "a negative base": (still("x"), "x == -2^2", "x == 4", "x != 4", "as `(-2)^2`"),
    "a negative factor": (still("x"), "x == 3 * -2^2", "x == 12", "x != 12", "as `(-2)^2`"),
    "a tower": (still("x"), "x == 2^3^2", "x == 64", "x != 64", "as `(2^3)^2`"),
    "a negative exponent": (still("x"), "x == 2^-1^2", "x == 0.25", "x != 0.25", "as `(2^3)^2`"),
    "other minus signs": (
        still("x k#"),
        "k == 2 & x == - 2^2 + -k^2 -2^2 + -(2^(1^3))",
        "x == -14",
        "x != -14",
        None,
    ),
    "a single sign in a flow": (
        component("top", "x t", at("a", flow="x = 1 & t := 2")),
        "x == 0 & t == 0",
        "x == 3",
        "t != 2 * x",
        "`x = 1` gives a rate",
    ),
    "an assigned const": (
        two_places("k#", STOP, STOP, assignment="k := 1"),
        "loc() == a & 0 <= k <= 2",
        "loc() == b",
        "loc() == b & k != 1",
        "changes `k`, which is a `const`",
    ),
    "a const that is changed": (
        two_places("k#", STOP, STOP, assignment="k := k + 1"),
        "loc() == a & k == 0",
        "loc() == a",
        "loc() == b",
        "which is a `const`",
    ),
    "a const that is kept": (
        two_places("k# x", STOP, STOP, assignment="k' == k & x := k"),
        "loc() == a & k == 3",
        "loc() == b",
        "loc() == b & x != 3",
        None,
    ),
    "another's variable": (
        meeting("x? go!", "x"),
        "loc(p) == a & loc(q) == a & x == 0",
        "loc(p) == a",
        "loc(p) == b",
        "only another automaton controls, `q`",
    ),
    "a variable that both control": (meeting("x go!", "x"), MEETS, "loc(p) == b", "x > 1", None),
    "a partner that keeps it": (
        meeting("x go!", "x go!", KEEPS),
        "loc(p) == a & loc(q) == a & x == 0",
        "loc(p) == a",
        "loc(p) == b",
        "`q` controls, and keeps",
    ),
    "a partner that only reads it": (
        meeting("x go!", "x? go!", KEEPS),
        "loc(p) == a & loc(q) == a & x == 0",
        "loc(p) == b",
        "loc(p) == b & x != 1",
        None,
    ),
    "a partner that keeps it on one edge": (
        meeting("x go!", "x go!", KEEPS, edge("a", "b", label="go", assignment="x' >= 0")),
        "loc(p) == a & loc(q) == a & x == 0",
        "loc(p) == b",
        "loc(p) == b & loc(q) == a",
        "this transition keeps `x`",
    ),
    "a const mapped to a variable": (
        component("rise", "x", at("a", flow="x' == 1"))
        + component("watch", "k#?", at("a", invariant="k <= 2"))
        + component("top", "x", bind("rise", "p", "x"), bind("watch", "q", k="x")),
        "x == 0",
        "x == 2",
        "x > 2",
        "which is not `const`",
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_it_is_read_as_spaceex_reads_it(hybrid, name):
    components, initially, reached, unreached, warning = READINGS[name]
    for forbidden, verdict in [(reached, "refuted"), (unreached, "proved")]:
        report = hybrid.json("verify", pair(hybrid, components, initially, forbidden))
        assert [check["verdict"] for check in report["checks"]] == [verdict], report
    said = [one["message"] for one in report["diagnostics"] if one["code"] == "spaceex"]
    assert any(warning in message for message in said) if warning else said == [], said


def export(hybrid, flow, claim):
    text = f"automaton A {{ output x: real = 0; flow der(x) == {flow}; }} check c: A {claim};"
    model = hybrid.folder / exported(hybrid, hybrid.write("a.hyb", text), "c")
    return model, model.with_suffix(".cfg").read_text()


def test_export_spells_terms_as_spaceex_does(hybrid):
    model, _ = export(hybrid, "-2^x + 2^x^2 * ln(pi + x^2)", "always x < 1 within 1")
    [flow] = re.findall("<flow>(.*)</flow>", model.read_text())
    assert flow == "x' == (2^(x^2)) * log(3.14159265358979323846 + (x^2)) - (2^x)"
    assert hybrid.json("check", model)["diagnostics"] == []


@pytest.mark.parametrize(
    ("flow", "within", "horizon", "last", "beyond"),
    [
        ("1", "within 2.5", "2.5", "2.5", "2.5"),
        ("1", "within 1/3", "1", "1/3", "1/3"),
        ("1", "within 0", "1", "0", "0"),
        ("1 - x", "within 1/3", "1", "0.28", "0.29"),
        ("1 - x", "", "1000", "0.9", "1.1"),
        ("1", "", "1000", "2000", None),
    ],
)
def test_the_exported_horizon_is_a_positive_decimal(hybrid, flow, within, horizon, last, beyond):
    model, config = export(hybrid, flow, f"always x < {last} {within}")
    assert f"time-horizon = {horizon}\n" in config
    assert verify(hybrid, model)["verdict"] == "refuted"
    if beyond:
        model, _ = export(hybrid, flow, f"always x <= {beyond} {within}")
        assert verify(hybrid, model)["verdict"] == "proved"
