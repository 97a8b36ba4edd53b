#!/usr/bin/env python3
"""Checks that all that ships in the program and the extension has a permitted licence.

With --notices, prints those licences, as they ask to be passed on.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# MPL-2.0 binds only changes to the files that carry it, and we make none.
PERMITTED = {
    *("0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "BSL-1.0", "BlueOak-1.0.0"),
    *(
        "CC0-1.0",
        "ISC",
        "MIT",
        "MIT-0",
        "BSD-2-Clause-Patent",
        "MPL-2.0",
        "Unicode-3.0",
        "Unlicense",
        "Zlib",
    ),
}


@dataclass(frozen=True, order=True)
class Package:
    name: str
    licence: str
    folder: Path

    def texts(self) -> Iterator[str]:
        for path in sorted(self.folder.glob("*")):
            if path.is_file() and re.match("licen[sc]e|copying|notice", path.name, re.IGNORECASE):
                yield path.read_text(errors="replace").strip()


def is_permitted(expression: str) -> bool:
    """Reads an SPDX expression. An exception only adds rights."""
    expression = re.sub(r" WITH [\w.-]+", "", expression).replace("/", " OR ")
    while inner := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(inner[0], "MIT" if is_permitted(inner[1]) else "other")
    choices = expression.split(" OR ")
    return any(all(name.strip() in PERMITTED for name in one.split(" AND ")) for one in choices)


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def crates() -> Iterator[Package]:
    host = output("rustc", "--print", "host-tuple").strip()
    graph = json.loads(output("cargo", "metadata", "--format-version=1", "--filter-platform", host))
    packages = {package["id"]: package for package in graph["packages"]}
    edges = {node["id"]: node["deps"] for node in graph["resolve"]["nodes"]}
    reached = [key for key in graph["workspace_members"] if packages[key]["name"] == "hybrid"]
    for key in reached:
        linked = (e["pkg"] for e in edges[key] if any(not k["kind"] for k in e["dep_kinds"]))
        reached += [other for other in linked if other not in reached]
        package = packages[key]
        if package["source"]:
            folder = Path(package["manifest_path"]).parent
            yield Package(
                f"{package['name']} {package['version']}", package["license"] or "", folder
            )


def node_modules() -> Iterator[Package]:
    extension = ROOT / "editors/vscode"
    for path, entry in json.loads((extension / "package-lock.json").read_text())[
        "packages"
    ].items():
        if path and not entry.get("dev"):
            name = f"{path.rsplit('node_modules/', 1)[1]} {entry['version']}"
            yield Package(name, entry.get("license", ""), extension / path)


def main() -> None:
    packages = sorted([*crates(), *node_modules()])
    if refused := [package for package in packages if not is_permitted(package.licence)]:
        sys.exit(
            "\n".join(
                f"{p.name} has the licence `{p.licence}`, which is not permitted" for p in refused
            )
        )
    if "--notices" not in sys.argv:
        print(f"the licences of {len(packages)} dependencies are permitted")
        return
    users: dict[str, list[str]] = {}
    for package in packages:
        for text in list(package.texts()) or [f"Licensed under {package.licence}."]:
            users.setdefault(text, []).append(package.name)
    for text, names in users.items():
        sys.stdout.buffer.write(f"==== {', '.join(names)}\n\n{text}\n\n".encode())


if __name__ == "__main__":
    main()
