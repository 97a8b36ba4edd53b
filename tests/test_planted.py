"""The list of faults to plant keeps up with the engines."""

import tomllib

import pytest

from support import ROOT

FAULTS = tomllib.loads((ROOT / "tests/planted.toml").read_text())


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_has_its_place(name):
    fault = FAULTS[name]
    assert (ROOT / "server" / fault["file"]).read_text().count(fault["right"]) == 1
