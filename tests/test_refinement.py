"""`refines` on random timed automata against Z3, and `bisimilar` on flattenings."""

import re
from collections import Counter
from itertools import count, product
from random import Random

import z3

from oracles import MODELS, SEEDS, verdicts
from oracles.timed import ACTIONS, Timed, escapes

SHORT_WORDS = [list(word) for length in range(4) for word in product(ACTIONS, repeat=length)]


def is_confirmed(design, specification, check):
    if check["verdict"] == "proved":
        return not any(escapes(design, specification, word) for word in SHORT_WORDS)
    word = [action for step in check["trace"] for action in re.findall(r" on (\w)", step["text"])]
    return len(word) > 6 or escapes(design, specification, word) is not False


def test_timed_traces_agree_with_z3(hybrid):
    z3.set_param("smt.random_seed", 0)
    counts, faults = Counter(), []
    for seed in SEEDS:
        random = Random(seed)
        first = Timed(random)
        second = first.variant(random)
        claims = "check c0: A refines B by direct;\ncheck c1: B refines A by direct;\n"
        path = hybrid.write(f"seed{seed}.hyb", first.text("A") + second.text("B") + claims)
        checks = verdicts(hybrid, path, 3, counts["unknown"])
        for sides, check in zip([(first, second), (second, first)], checks, strict=True):
            counts[check["verdict"]] += 1
            if check["verdict"] != "unknown" and not is_confirmed(*sides, check):
                faults.append((seed, check["name"], check["verdict"]))
    print(dict(counts))
    assert faults == []
    assert min(counts["proved"], counts["refuted"]) > MODELS / 2
    assert counts["unknown"] < 0.2 * counts.total()


def hierarchy(random, blocks, numbers, depth):
    """Adds an automaton and its substructures. Some values allow any two edges at once."""
    name, size = f"A{next(numbers)}", random.randint(2, 3)
    lines = ["shared n: int;", "shared mark: bool;", "input u: real;", "action go, stop;"]
    lines.append(random.choice(["var c: clock;", "var c: real = 0; flow der(c) in [1, 2 + u^2];"]))
    for index in range(size):
        body = [random.choice(["init;", "init;", "init u > 0;"])] * (index == 0)
        body += [random.choice(["", "final;", "final c >= 1;", "final n >= 2;"])]
        body += [random.choice(["", "", "inv c <= 5;", "flow c < 4;"])]
        if depth and random.random() < 0.5:
            parts = [hierarchy(random, blocks, numbers, depth - 1) for _ in range(1 + index % 2)]
            body.append(f"contains {random.choice([' || ', ' |[go]| ']).join(parts)};")
        lines.append(f"location L{index} {{ {' '.join(body)} }}")
    for source in [*range(size), random.randrange(size)]:
        action = random.choice(["", "", "on go", "on stop", "urgent", "urgent on go"])
        guard = random.choice(["true", "c >= 2", "n >= 1", "c + u > 1"])
        update = random.choice(["", "do c := 0", "do n' >= n", "do c' in [0, 1]"])
        lines.append(f"edge L{source} -> L{random.randrange(size)} {action} when {guard} {update};")
    blocks.append(f"automaton {name} {{\n  " + "\n  ".join(lines) + "\n}\n")
    return name


def planted(flat, random):
    """One edge from an initial location also flips `mark`."""
    start = re.search(r"location (\w+) \{[^}]*\binit\b", flat)
    edges = list(re.finditer(rf"edge {start[1]} -> [^;]*", flat)) if start else []
    if not edges:
        return None
    edge = random.choice(edges)
    joint = "," if " do " in edge[0] else " do"
    return f"{flat[: edge.end()]}{joint} mark := not mark{flat[edge.end() :]}"


def test_a_flattening_is_bisimilar_unless_it_is_changed(hybrid):
    counts, faults = Counter(), []
    for seed in SEEDS:
        random, blocks = Random(seed), []
        top = hierarchy(random, blocks, count(), depth=1 + seed % 3 // 2)
        source = hybrid.write("source.hyb", "".join(blocks))
        flat = hybrid("flatten", source, "--system", top).stdout
        assert "automaton Flat" in flat
        for text, verdict in [(flat, "proved"), (planted(flat, random), "refuted")]:
            if text is None:
                continue
            whole = f'import "source.hyb";\n{text}\ncheck same: {top} bisimilar Flat;\n'
            [check] = hybrid.json("verify", hybrid.write("flat.hyb", whole), "--no-cache")["checks"]
            counts[check["verdict"]] += 1
            if check["verdict"] != verdict:
                faults.append((seed, verdict, check.get("reason")))
    print(dict(counts))
    assert faults == []
    assert min(counts["proved"], counts["refuted"]) > MODELS / 2
