"""The verifier and a separate interpreter agree on the reachable states of random models.

HYBRID_CAMPAIGN=N runs N models in place of the usual few.
"""

import json
import os
from collections import Counter
from random import Random

from semantics.world import HORIZON, World

MODELS = int(os.environ.get("HYBRID_CAMPAIGN", "40"))
FIRST_SEED = int(os.environ.get("HYBRID_SEED", "0"))
MOST_STATES = 250


def claims(states, random):
    """Claims with their true verdicts."""

    def only(allowed):
        listed = " or ".join(f"({state})" for state in allowed) or "false"
        return f"always (phase == 0 or phase == 0.5) => ({listed})"

    yield only(states), "proved"
    if states:
        yield f"reaches {states[-1]}", "proved"
        left_out = random.choice(states)
        yield only([state for state in states if state != left_out]), "refuted"


def test_reachable_states(hybrid, tmp_path):
    counts, faults = Counter(), []
    for seed in range(FIRST_SEED, FIRST_SEED + 4 * MODELS):
        if counts["models"] == MODELS:
            break
        world = World(seed)
        states = world.reachable(MOST_STATES)
        # Many random models are stuck at once, and a few of those are enough.
        if states is None or (len(states) < 4 and seed % 5):
            continue
        checks = list(claims(states, Random(seed)))
        path = tmp_path / f"seed{seed}.hyb"
        lines = [
            f"check c{n}: S {claim} within {HORIZON};\n" for n, (claim, _) in enumerate(checks)
        ]
        path.write_text(world.text() + "".join(lines))
        report = json.loads(hybrid("verify", path, "--format", "json", "--no-cache").stdout)
        errors = [each["message"] for each in report["diagnostics"] if each["severity"] == "error"]
        verdicts = [check["verdict"] for check in report["checks"]]
        if errors or verdicts != [verdict for _, verdict in checks]:
            faults.append((str(path), errors, verdicts))
        counts.update(verdicts, models=1, states=len(states))
    print(dict(counts))
    assert faults == []
    assert counts["models"] == MODELS
    assert min(counts["proved"], counts["refuted"]) > MODELS / 2
    assert counts["states"] > 10 * MODELS
