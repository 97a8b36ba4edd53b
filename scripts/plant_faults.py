#!/usr/bin/env python3
"""Plants unsound changes in a copy of the engines, and shows which test catches each.

usage: scripts/plant_faults.py [NAME...]

The copy is built once, with every fault behind a switch. Exits with 1 if a fault goes unnoticed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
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

    def planted_in(self, text: str) -> str:
        if text.count(self.right) != 1:
            sys.exit(f"{self.name}: `{self.right}` does not stand once in {self.file}")
        switch = SWITCH.format(name=self.name)
        return text.replace(self.right, f"(if {switch} {{ {self.wrong} }} else {{ {self.right} }})")


def faults() -> list[Fault]:
    listed = tomllib.loads((ROOT / "tests/planted.toml").read_text())
    return [Fault(name, **entry) for name, entry in listed.items()]


def build(copy: Path, crates: set[str]) -> dict[str, list[str]]:
    """The test programs of each crate."""
    packages = [f"--package=hybrid-{crate}" for crate in crates]
    options = ["--no-run", "--quiet", "--message-format=json-render-diagnostics"]
    command = ["cargo", "test", *options, f"--target-dir={ROOT / 'target'}", *packages]
    output = subprocess.run(command, cwd=copy, check=True, stdout=subprocess.PIPE, text=True).stdout
    programs: dict[str, list[str]] = {crate: [] for crate in crates}
    for message in map(json.loads, output.splitlines()):
        if message.get("executable"):
            programs[Path(message["manifest_path"]).parent.name].append(message["executable"])
    return programs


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


def main(names: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "hybrid")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", ".*", "node_modules"))
        chosen = [fault for fault in faults() if fault.name in names or not names]
        for fault in chosen:
            path = copy / "server" / fault.file
            path.write_text(fault.planted_in(path.read_text()))
        with (copy / "Cargo.toml").open("a") as manifest:
            manifest.write('[workspace.lints.rust.warnings]\nlevel = "allow"\n')
        programs = build(copy, {fault.tests[0] for fault in chosen})

        def is_caught(fault: Fault) -> bool:
            crate = fault.tests[0]
            test = first_failure(fault, programs[crate], copy / "server" / crate)
            print(f"{fault.name}: {test or 'NOT CAUGHT'}", flush=True)
            return test is not None

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            caught = sum(pool.map(is_caught, chosen))
    print(f"{caught} of {len(chosen)} caught")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
