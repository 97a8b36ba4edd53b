"""Random stiff flows, against SciPy's implicit integrator at high precision."""

from collections import Counter
from itertools import product
from math import sin
from random import Random

from scipy.integrate import solve_ivp

from oracles import MODELS, SEEDS, verdicts

NAMES = ["x", "y", "p", "q"]
SLACK = 1e-5


def rates(random):
    """`x` and `y` are slow. `p` and `q` follow them, one another, or an exchange with `y`."""

    def term(names):
        first, second = random.choice(names), random.choice(names)
        shape = random.choice([first, first, f"{first} * {second} / 2", f"sin({first})"])
        return f"({random.randint(-10, 10) / 10}) * {shape}"

    fast, faster = (random.choice([300, 10**4, 10**6]) for _ in range(2))
    exchange = f"{faster} * (y - q)"
    swaps = random.random() < 0.3
    return [
        f"-x + {term(NAMES)} + {term(NAMES)}",
        f"-y + 0.5 + {term(NAMES)}" + f" - {exchange}" * swaps,
        f"{fast} * ({term(NAMES[:2])} - p * (1 + {random.choice(['0', 'x * x', 'p * p'])}))",
        exchange if swaps else f"{faster} * ({term(NAMES[:3])} - q)",
    ]


def last_state(flow, start, horizon):
    code = compile(f"[{', '.join(flow)}]", "flow", "eval")

    def field(_, state):
        return eval(code, {"sin": sin}, dict(zip(NAMES, state, strict=True)))

    return solve_ivp(field, [0, horizon], start, method="LSODA", rtol=1e-11, atol=1e-12).y[:, -1]


def test_the_last_states_are_enclosed_and_reached(hybrid):
    counts, faults = Counter(), []
    for seed in SEEDS:
        random = Random(seed)
        flow, horizon = rates(random), random.choice([1, 3])
        sides = [(at := random.randint(-8, 8) / 10, at + random.choice([0, 0.02])) for _ in NAMES]
        ends = [last_state(flow, start, horizon) for start in set(product(*sides))]
        index = random.randrange(len(NAMES))
        most, late = max(end[index] for end in ends), f"t < {horizon} or {NAMES[index]}"
        claims = {
            "tight": (f"{late} < {most - SLACK:.8f}", "refuted"),
            "loose": (f"{late} < {most + 0.01:.8f}", "proved"),
        }
        lines = [
            f"output {name}: real in [{low}, {high:.2f}]; flow der({name}) == {rate};"
            for name, (low, high), rate in zip(NAMES, sides, flow, strict=True)
        ]
        text = f"automaton A {{ var t: clock; {' '.join(lines)} }}\n" + "".join(
            f"check {name}: A always {claim} within {horizon};\n"
            for name, (claim, _) in claims.items()
        )
        path = hybrid.write(f"seed{seed}.hyb", text)
        for check in verdicts(hybrid, path, 2, counts["unknown"]):
            counts[check["verdict"]] += 1
            if check["verdict"] not in ["unknown", claims[check["name"]][1]]:
                faults.append((str(path), check["name"], check["verdict"]))
    print(dict(counts))
    assert faults == []
    assert min(counts["proved"], counts["refuted"]) > 0.7 * MODELS
