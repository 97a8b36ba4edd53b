"""Verdicts and bounds on random automata with constant rates, against PPL and Z3."""

from collections import Counter

from oracles import MODELS, SEEDS
from oracles.linear import Atom, Automaton, Form
from oracles.polyhedra import Reach
from oracles.unrolling import Runs

MOST_SETS = 60
NEVER = "x < 0 and x > 0 and y > 0"


def verify(hybrid, seed, automaton, goals):
    within = f" within {automaton.horizon}" * (automaton.horizon is not None)
    checks = [f"check c{index}: A reaches {goal}{within};\n" for index, goal in enumerate(goals)]
    path = hybrid.write(f"seed{seed}.hyb", automaton.text() + "".join(checks))
    return hybrid.json("verify", path, "--no-cache", "--timeout", "10")["checks"]


def frontier(automaton, reach):
    """Goals at the very edge of what is reached, each with whether it is."""
    for index, sets in enumerate(reach.sets):
        form = automaton.form()
        if top := reach.supremum(form, [index]):
            yield f"at(A.L{index}) and {form} > {top[0]}", False
            yield f"at(A.L{index}) and {form} >= {top[0]}", top[1]
            yield f"at(A.L{index}) and {form} > {top[0]} - 0.001", True
        else:
            yield f"at(A.L{index})", bool(sets)


def test_convex_automata_agree_with_ppl(hybrid):
    counts, faults = Counter(), []
    for seed in SEEDS:
        automaton = Automaton(seed, convex=True)
        reach = Reach(automaton, MOST_SETS)
        goals = [each for each in frontier(automaton, reach) if reach.is_complete or each[1]]
        *checks, never = verify(hybrid, seed, automaton, [goal for goal, _ in goals] + [NEVER])
        for (goal, is_reached), check in zip(goals, checks, strict=True):
            counts[check["verdict"]] += 1
            if check["verdict"] != ("proved" if is_reached else "refuted"):
                faults.append((seed, goal, check["verdict"]))
        counts[never.get("method", "unknown")] += 1
        for name, ends in never.get("bounds", {}).items():
            for sign, end in zip([-1, 1], ends, strict=True):
                top = reach.supremum(Form(((name, sign),)), range(len(reach.sets)))
                excess = sign * end - top[0] if top else -1
                is_exact = reach.is_complete and never["method"] == "exact polyhedra"
                if excess < 0 or (is_exact and excess > 1e-9):
                    faults.append((seed, name, ends))
    print(dict(counts))
    assert faults == []
    assert min(counts["proved"], counts["refuted"]) > MODELS


def test_no_short_run_of_z3_is_missed(hybrid):
    counts, faults = Counter(), []
    for seed in SEEDS:
        automaton = Automaton(seed, convex=False)
        runs = Runs(automaton, steps=2)
        atoms = [automaton.atom(["==", "==", ">", "<", ">="]) for _ in range(8)]
        goals: list[tuple[int, Atom]] = [(n % 2, atom) for n, atom in enumerate(atoms)]
        goals = [goal for goal in goals if runs.reach(*goal)]
        texts = [f"at(A.L{location}) and {atom}" for location, atom in goals]
        for text, check in zip(texts, verify(hybrid, seed, automaton, texts), strict=True):
            counts[check["verdict"]] += 1
            if check["verdict"] != "proved":
                faults.append((seed, text, check["verdict"]))
    print(dict(counts))
    assert faults == []
    assert counts["proved"] > MODELS
