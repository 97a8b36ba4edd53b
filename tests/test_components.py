"""On random components, the proof rules, the direct check and brute force never disagree."""

from collections import Counter
from random import Random

from oracles import MODELS, SEEDS
from semantics.components import VALUES, Maker, compose, reachable, refines

RULES = ["direct", "compositionality", "assume_guarantee"]


def only(indices):
    states = [
        " and ".join(name if value else f"not {name}" for name, value in VALUES[index].items())
        for index in indices
    ]
    return " or ".join(states) or "false"


def test_rules_and_the_direct_check_agree_with_brute_force(hybrid):
    counts, faults = Counter(), []
    for seed in range(SEEDS.start, SEEDS.start + 3 * MODELS):
        maker = Maker(Random(seed))
        blocks = [maker.block(output) for output in "xyxy"]
        design, text = compose(seed % 3, blocks, "D")
        specification, more = compose(seed % 3, [maker.changed(it) for it in blocks], "S")
        truth = "proved" if refines(design, specification) else "refuted"
        # A rule may also fail to apply.
        claims = {
            rule: (f"D refines S by {rule}", {truth} | ({"unknown"} if rule != "direct" else set()))
            for rule in RULES
        }
        claims["any"] = ("D refines S", {truth})
        reached = sorted(reachable(design))
        claims["all_states"] = (f"D always {only(reached)}", {"proved"})
        claims["one_less"] = (f"D always {only(reached[:-1])}", {"refuted"})
        checks = "".join(f"check {name}: {claim};\n" for name, (claim, _) in claims.items())
        path = hybrid.write(f"seed{seed}.hyb", text + more + checks)
        report = hybrid.json("verify", path, "--no-cache")
        assert len(report["checks"]) == len(claims), (seed, report["diagnostics"])
        for check in report["checks"]:
            counts[check["name"], check["verdict"]] += 1
            if check["verdict"] not in claims[check["name"]][1]:
                faults.append((str(path), check["name"], check["verdict"]))
    print(sorted(counts.items()))
    assert faults == []
    assert min(counts["direct", "proved"], counts["direct", "refuted"]) > MODELS / 2
    assert min(counts[rule, "proved"] for rule in RULES) > MODELS / 3
