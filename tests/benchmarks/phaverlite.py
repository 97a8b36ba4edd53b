"""Times Hybrid and PHAVerLite on the constant-rate models that PHAVerLite ran at ARCH-COMP 2022.

`models` is the folder with ACC, DISC, FISC and TTE. Each model is translated as it stands, and
PHAVerLite runs with the settings that come with it. Times are CPU seconds of the whole command.
"""

import json
import re
import sys
import tempfile
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean

from benchmarks.timing import Run, measure

# Each family with the kind of polyhedra that PHAVerLite's authors chose for it.
FAMILIES = {"FISC": "Poly", "ACC": "Poly", "DISC": "F_Poly", "TTE": "F_Poly"}
LOCATION = re.compile(r"loc (\w+) ?: while (.*?) wait \{(.*?)\} ?;(.*?)(?=\bloc |initially)")
EDGE = re.compile(r"when (.*?) sync (\w+) (?:do \{(.*?)\} )?goto (\w+) ?;")


def plain(text: str) -> str:
    return " ".join(re.sub(r"//.*|/\*[\s\S]*?\*/", "", text).split())


def formula(text: str) -> str:
    return " ".join(text.replace("&", " and ").replace("|", " or ").split())


def declared(kind: str, body: str) -> list[str]:
    found = re.search(rf"{kind} ?:(.*?);", body)
    return re.findall(r"\w+", found[1]) if found else []


def update(text: str) -> str:
    """Leaves out the equations that keep a value."""
    parts = [part.strip() for part in text.split("&")]
    kept = [part for part in parts if part and not re.fullmatch(r"(\w+)' ?== ?\1", part)]
    return re.sub(r"' ?==", " :=", f" do {', '.join(kept)}") * bool(kept)


def automaton(name: str, body: str) -> str:
    lines = [f"output {each}: real;" for each in declared("contr_var", body)]
    lines += [f"output {each}: discrete real;" for each in declared("parameter", body)]
    lines += [f"input {each}: real;" for each in declared("input_var", body)]
    lines += [f"action {each};" for each in declared("synclabs", body)]
    first, *start = body.split("initially")[1].split(";")[0].strip(": ").split("&")
    for location, invariant, flow, edges in LOCATION.findall(body):
        rates = formula(re.sub(r"(\w+)'", r"der(\1)", flow))
        initial = f"init {formula('&'.join(start)) or 'true'}; " * (location == first.strip())
        lines.append(f"location _{location} {{ {initial}inv {formula(invariant)}; flow {rates}; }}")
        for guard, label, assigned, target in EDGE.findall(edges):
            ends = f"_{location} -> _{target}"
            lines.append(f"edge {ends} on {label} when {formula(guard)}{update(assigned)};")
    return f"automaton _{name} {{\n  " + "\n  ".join(lines) + "\n}\n"


def places(pattern: str, parts: dict[str, str]) -> str:
    """The pattern names the locations of the first parts, or two that are anywhere."""
    if twice := re.fullmatch(r"\$(\w+)\$\1\$", pattern):
        owners = [name for name, body in parts.items() if f"loc {twice[1]}:" in body]
        pairs = combinations([f"at(_{name}._{twice[1]})" for name in owners], 2)
        return " or ".join(f"{first} and {second}" for first, second in pairs)
    named = zip(parts, pattern.split("~"), strict=False)
    return " and ".join(f"at(_{name}._{at})" for name, at in named if at != "$") or "true"


def translate(model: str, settings: str) -> str:
    """A model and its forbidden states, as a check named `forbidden`."""
    model = plain(model)
    constants = dict(re.findall(r"(\w+) ?:= ?([\d.]+) ?;", model))
    parts = dict(re.findall(r"automaton (\w+) (.*?; ?)end\b", model))
    text = "".join(f"const {name} = {value};\n" for name, value in constants.items())
    text += "".join(automaton(name, body) for name, body in parts.items())
    cases = plain(settings).split("system.{")[1].split("}")[0].split(",")
    split = [case.split("&", 1) for case in cases]
    goal = " or ".join(f"({places(at.strip(), parts)}) and ({formula(rest)})" for at, rest in split)
    return f"{text}check forbidden: {' || '.join(f'_{n}' for n in parts)} always not ({goal});\n"


def compare(hybrid: Path, peer: Path, settings: Path) -> tuple[Run, Run]:
    """The runs of Hybrid and of PHAVerLite, which must agree on the verdict."""
    model = settings.with_name(settings.name.split("-")[0] + ".pha")
    theirs = measure(peer, f"-p={FAMILIES[settings.parent.name]}", "-v1", model, settings)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, model.stem + ".hyb")
        path.write_text(translate(model.read_text(), settings.read_text()))
        ours = measure(hybrid, "verify", path, "--no-cache", "--jobs=1", "--format=json")
    verdicts = [check["verdict"] for check in json.loads(ours.output)["checks"]]
    if verdicts != ["refuted" if "not empty" in theirs.output else "proved"]:
        sys.exit(f"{model.stem}: the verdict is {verdicts}, which is not PHAVerLite's")
    return ours, theirs


def main(hybrid: Path, peer: Path, models: Path) -> None:
    print("| Model | Hybrid, s | PHAVerLite, s | Ratio | Hybrid, MB |\n|---|---|---|---|---|")
    means = []
    for family in FAMILIES:
        ratios = []
        for settings in sorted((models / family).glob("*.cfg")):
            ours, theirs = compare(hybrid, peer, settings)
            ratios.append(theirs.cpu / ours.cpu)
            cells = f"{ours.cpu:.3f} | {theirs.cpu:.3f} | {ratios[-1]:.1f} | {ours.megabytes:.0f}"
            print(f"| {settings.name.split('-')[0]} | {cells} |", flush=True)
        means.append(geometric_mean(ratios))
        print(f"| {family}, geometric mean | | | {means[-1]:.1f} | |")
    print(f"| Geometric mean of the families | | | {geometric_mean(means):.1f} | |")
