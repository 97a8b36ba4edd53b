"""The layers are as docs/architecture.md says."""

import re
import tomllib
from graphlib import CycleError, TopologicalSorter

import pytest

from support import ROOT

TOUR = (ROOT / "docs/architecture.md").read_text()
FOLDERS = re.findall(r"^\| `([\w/-]+)` \|", TOUR.split("## Crates")[1].split("\n## ")[0], re.M)
MANIFESTS = {it: tomllib.loads((ROOT / it / "Cargo.toml").read_text()) for it in FOLDERS}
VERIFIER = ["core", "witness", "reach", "relations", "verify"]


def code(path):
    """Without its comments and its tests."""
    return re.sub(r"//.*", "", path.read_text().split("#[cfg(test)]\nmod")[0])


def test_the_tour_lists_every_crate():
    found = [*ROOT.glob("*/Cargo.toml"), *ROOT.glob("server/*/Cargo.toml")]
    assert sorted(FOLDERS) == sorted(it.parent.relative_to(ROOT).as_posix() for it in found)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_crate_depends_only_on_those_above_it(folder):
    later = {MANIFESTS[it]["package"]["name"] for it in FOLDERS[FOLDERS.index(folder) :]}
    assert later & set(MANIFESTS[folder].get("dependencies", {})) == set()


def imports(crate):
    """For each top-level module, the others that it names, through re-exports too."""
    source = ROOT / "server" / crate / "src"
    modules = {it.stem: it for it in source.iterdir() if it.name != "lib.rs"}
    homes = {name: name for name in modules}
    for module, names in re.findall(r"use (?:self::)?(\w+)::([^;]+);", code(source / "lib.rs")):
        homes = dict.fromkeys(re.findall(r"\w+", names), module) | homes
    graph = {}
    for module, path in modules.items():
        named = set()
        for file in [path] if path.is_file() else path.rglob("*.rs"):
            depth = len(file.relative_to(source).parts) - (file.name == "mod.rs")
            roots = rf"(?:crate::|(?<!::)(?:super::){{{depth}}})"
            for one, many in re.findall(rf"\b{roots}(?:(\w+)|\{{([^;]*)\}};)", code(file)):
                named |= {one, *re.findall(r"(?<![:\w])\w+", many)}
        graph[module] = {homes[it] for it in named if it in homes} - {module}
    return graph


@pytest.mark.parametrize("crate", VERIFIER)
def test_no_modules_import_each_other_in_a_circle(crate):
    graph = imports(crate)
    assert any(graph.values())
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))


def files_with(pattern, crates=VERIFIER):
    files = (it for crate in crates for it in (ROOT / "server" / crate / "src").rglob("*.rs"))
    found = (it for it in files if re.search(pattern, code(it)))
    return sorted(it.relative_to(ROOT / "server").as_posix() for it in found)


def test_a_verdict_is_made_in_one_place():
    making = r"(verdict: |new\()Verdict::(Proved|Refuted)"
    assert files_with(making) == ["verify/src/verdict.rs"]
    vouched = ["verify/src/moved.rs", "verify/src/premises/mod.rs", "verify/src/verdict.rs"]
    assert files_with(r"\bfrom_host\b") == vouched


def test_no_engine_reads_the_clock():
    engines = ["witness", "reach", "relations"]
    assert files_with(r"\bInstant::now|\.(time_left|is_late)\(", engines) == []
