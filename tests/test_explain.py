"""`hybrid explain`, and the examples of docs/diagnostics.md."""

import re
import textwrap

import pytest

from support import ROOT

CODES = re.findall(
    r'Self::\w+ => "([a-z-]+)"', (ROOT / "server/model/src/diagnostic.rs").read_text()
)
VERDICTS = ["proved", "refuted", "unknown", "mapped"]


def test_every_code_is_listed(hybrid):
    listed = [line.split()[0] for line in hybrid("explain").stdout.splitlines()]
    assert listed == CODES + VERDICTS


@pytest.mark.parametrize("code", CODES + VERDICTS)
def test_the_example_draws_its_code_and_no_other(hybrid, code):
    lines = hybrid("explain", code).stdout.splitlines()
    example = textwrap.dedent("\n".join(line for line in lines if line.startswith("    ")))
    report = hybrid.json("verify", hybrid.write("example.hyb", example))
    found = {diagnostic["code"] for diagnostic in report["diagnostics"]}
    assert (found or {check["verdict"] for check in report["checks"]}) == {code}


def test_a_code_may_be_pasted_or_misspelt(hybrid):
    assert hybrid("explain", "error[Unknown_Name]:").stdout.startswith("unknown-name\n")
    result = hybrid("explain", "overlap")
    assert result.returncode == 2
    assert "did you mean `entry-overlap`?" in result.stderr
