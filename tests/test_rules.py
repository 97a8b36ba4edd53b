"""On random models, no rule proves what the direct check refutes."""

import os
import re

from oracles import FIRST_SEED
from rules import grammar
from rules.campaign import Campaign
from rules.models import Model
from rules.scope import PRELUDE
from support import ROOT

MODELS = int(os.environ.get("HYBRID_CAMPAIGN", "180"))
BATCH = 180
# The least share of a rule's arguments that it proves and the direct check confirms.
FLOORS = {"compositionality": 0.2, "assume_guarantee": 0.3, "using": 0.1}


def test_the_direct_check_refutes_nothing_that_a_rule_proves(hybrid):
    campaign, seeds = Campaign(hybrid), range(FIRST_SEED, FIRST_SEED + MODELS)
    for first in range(0, MODELS, BATCH):
        campaign.run(seeds[first : first + BATCH])
        assert campaign.faults == []
    counts = campaign.counts
    print(*sorted(counts.items()), sep="\n")
    for family, rule in {key[:2] for key in counts if key[1] in FLOORS}:
        asked = counts[family, rule, "proved"] + counts[family, rule, "not proved"]
        assert counts[family, rule, "confirmed"] >= FLOORS[rule] * asked, (family, rule)
    total = lambda outcome: sum(count for key, count in counts.items() if key[2] == outcome)  # noqa: E731
    assert total("valid") >= 0.95 * MODELS
    assert total("false") >= 0.05 * MODELS


def test_the_models_use_every_construct_of_the_language(hybrid, tmp_path):
    hybrid.write("prelude.hyb", PRELUDE)
    texts = {}
    for seed in range(360):
        model = Model(seed)
        claims = [claim for it in model.arguments for claim in (*it.premises, it.direct)]
        texts[f"seed{seed}.hyb"] = model.text({f"c{at}": it for at, it in enumerate(claims)})
        hybrid.write(f"seed{seed}.hyb", texts[f"seed{seed}.hyb"])
    for fault in hybrid.json("check", ".")["diagnostics"]:
        if fault["severity"] == "error":
            texts.pop(os.path.basename(fault["file"]), None)
    language = grammar.language(tmp_path)
    used = grammar.used(language, [PRELUDE, *texts.values()])
    assert grammar.constructs(language) - used == set()
    # To the grammar, these are plain names.
    vocabulary = (ROOT / "server/ide/src/vocabulary.rs").read_text()
    functions = re.findall(r'(?:unary\(|name: )"(\w+)"', vocabulary)
    words = set(re.findall(r"\w+", "".join(texts.values())))
    assert "sqrt" in functions
    assert {*functions, "any", "at", "default", "der", "pi"} - words == set()
