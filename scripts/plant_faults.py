#!/usr/bin/env python3
"""Plants unsound changes in a copy of the engines, and shows which test catches each.

The copy is built once, with every fault behind a switch. Exits with 1 if a fault goes unnoticed.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from random import Random

ROOT = Path(__file__).resolve().parent.parent
# How many faults outside the proof rules a sample has.
FEW = 3
SWITCH = """{{ static ON: std::sync::LazyLock<bool> = std::sync::LazyLock::new(
    || std::env::var("PLANTED").is_ok_and(|name| name == "{name}")); *ON }}"""


@dataclass
class Fault:
    name: str
    file: str
    right: str
    wrong: str
    # A crate, and the prefixes of the tests in it that should notice.
    tests: list[str]
    rule: str | None = None

    def planted_in(self, text: str) -> str:
        if text.count(self.right) != 1:
            sys.exit(f"{self.name}: `{self.right}` does not stand once in {self.file}")
        switch = SWITCH.format(name=self.name)
        return text.replace(self.right, f"(if {switch} {{ {self.wrong} }} else {{ {self.right} }})")


def faults() -> list[Fault]:
    listed = tomllib.loads((ROOT / "tests/planted.toml").read_text())
    return [Fault(name, **entry) for name, entry in listed.items()]


def sample() -> list[Fault]:
    """One in each proof rule and a few others. They change from commit to commit."""
    head = subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True).stdout
    random, by_rule = Random(head), dict[str | None, list[Fault]]()
    for fault in faults():
        by_rule.setdefault(fault.rule, []).append(fault)
    return [it for rule, own in by_rule.items() for it in random.sample(own, 1 if rule else FEW)]


def build(copy: Path, crate: str) -> list[str]:
    """The test programs of a crate."""
    # With the whole workspace selected, cargo reuses the libraries that it built for the tests.
    selection = ["--workspace", "--test=it"] if crate == "verify" else [f"--package=hybrid-{crate}"]
    options = ["--no-run", "--quiet", "--message-format=json-render-diagnostics"]
    command = ["cargo", "test", *options, f"--target-dir={ROOT / 'target'}", *selection]
    result = subprocess.run(command, cwd=copy, capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stderr)
    built = [it for it in map(json.loads, result.stdout.splitlines()) if it.get("executable")]
    own = [it["executable"] for it in built if Path(it["manifest_path"]).parent.name == crate]
    # A later build may overwrite them.
    return [str(shutil.copy(program, copy)) for program in own]


def first_failure(fault: Fault, programs: list[str], folder: Path) -> str | None:
    environment = os.environ | {"PLANTED": fault.name, "INSTA_UPDATE": "no"}
    for program in programs:
        command = [program, "--test-threads=1", *fault.tests[1:]]
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
        ) as tests:
            failed = next((line for line in tests.stdout or [] if "... FAILED" in line), None)
            tests.kill()
        if failed:
            return failed.split()[1]
    return None


def campaign_failure(fault: Fault, program: str) -> str | None:
    environment = os.environ | {"PLANTED": fault.name, "HYBRID": program}
    command = [sys.executable, "-m", "pytest", "--quiet", "tests/test_rules.py", "-k", "refutes"]
    output = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    found = re.search(r"seed \d+: [^']*", output.stdout)
    return found[0] if found else None


def count_caught(chosen: list[Fault], copy: Path, by_campaign: bool) -> int:
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", ".*", "node_modules"))
    for fault in chosen:
        path = copy / "server" / fault.file
        path.write_text(fault.planted_in(path.read_text()))
    programs = {crate: build(copy, crate) for crate in {fault.tests[0] for fault in chosen}}
    if by_campaign:
        command = ["cargo", "build", "--quiet", "--workspace", f"--target-dir={ROOT / 'target'}"]
        subprocess.run(command, cwd=copy, check=True, capture_output=True)
        hybrid = str(shutil.copy(ROOT / "target/debug/hybrid", copy))

    def is_caught(fault: Fault) -> bool:
        crate = fault.tests[0]
        if by_campaign:
            test = campaign_failure(fault, hybrid)
        else:
            test = first_failure(fault, programs[crate], copy / "server" / crate)
        print(f"{fault.name}: {test or 'NOT CAUGHT'}", flush=True)
        return test is not None

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return sum(pool.map(is_caught, chosen))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default, all faults")
    parser.add_argument("--sample", action="store_true", help=sample.__doc__)
    parser.add_argument(
        "--campaign", action="store_true", help="ask the campaign against the rules"
    )
    arguments = parser.parse_args()
    known = {fault.name: fault for fault in faults()}
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"tests/planted.toml has no fault {', '.join(unknown)}")
    chosen = sample() if arguments.sample else [known[name] for name in arguments.names or known]
    with tempfile.TemporaryDirectory() as folder:
        try:
            caught = count_caught(chosen, Path(folder, "hybrid"), arguments.campaign)
        finally:
            # The target folder now has their planted builds, which cargo must not take for current.
            for fault in chosen:
                (ROOT / "server" / fault.file).touch()
    print(f"{caught} of {len(chosen)} caught")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
