"""Asks the rules, and then the direct check about what they prove."""

import json
import os
import subprocess
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from rules.models import Model
from rules.scope import PRELUDE
from support.cli import Hybrid

SECONDS = os.environ.get("HYBRID_SECONDS", "2")
# The direct check is also asked about every so many models that no rule proves.
SAMPLE = 7


@dataclass
class Campaign:
    hybrid: Hybrid
    # By family, rule and what came of an argument.
    counts: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)
    # The text of each model without errors, with the checks that were asked of it.
    texts: list[str] = field(default_factory=list)

    def verdicts(self, files: dict[str, str]) -> dict[tuple[str, str], set[str]]:
        """By file and check: the verdict, or those of the cells of a map."""
        paths = [self.hybrid.write(name, text).name for name, text in files.items()]
        command = [
            str(self.hybrid.program),
            "verify",
            *paths,
            "prelude.hyb",
            "--no-cache",
            "--format=json",
            f"--timeout={SECONDS}",
        ]
        result = subprocess.run(command, cwd=self.hybrid.folder, capture_output=True, text=True)
        checks: list[Any] = json.loads(result.stdout)["checks"]
        self.faults += [
            f"{it['file']}: {it['reason']}"
            for it in checks
            if "internal error" in it.get("reason", "")
        ]
        self.texts += [files[name] for name in {check["file"] for check in checks}]
        return {
            (it["file"], it["name"]): {
                cell["verdict"] for cell in it.get("map", {}).get("cells", [it])
            }
            for it in checks
        }

    def run(self, seeds: Iterable[int]) -> None:
        self.hybrid.write("prelude.hyb", PRELUDE)
        models = {seed: Model(seed) for seed in seeds}
        by_rule = self.verdicts(
            {
                f"rule{seed}.hyb": model.text(
                    {
                        f"rule{index}_{at}": premise
                        for index, argument in enumerate(model.arguments)
                        for at, premise in enumerate(argument.premises)
                    }
                )
                for seed, model in models.items()
            }
        )
        asked = {}
        for seed, model in models.items():
            is_valid = (f"rule{seed}.hyb", "rule0_0") in by_rule
            self.counts[model.family, "models", "valid" if is_valid else "invalid"] += 1
            for index, argument in enumerate(model.arguments * is_valid):
                premises = range(len(argument.premises))
                is_proved = all(
                    by_rule[f"rule{seed}.hyb", f"rule{index}_{at}"] == {"proved"} for at in premises
                )
                self.counts[
                    model.family, argument.rule, "proved" if is_proved else "not proved"
                ] += 1
                if is_proved or seed % SAMPLE == 0:
                    asked[seed, index] = is_proved
        directly = self.verdicts(
            {
                f"direct{seed}.hyb": models[seed].text(
                    {
                        f"direct{index}": models[seed].arguments[index].direct
                        for own, index in asked
                        if own == seed
                    }
                )
                for seed in {seed for seed, _ in asked}
            }
        )
        for (seed, index), is_proved in asked.items():
            family, argument = models[seed].family, models[seed].arguments[index]
            found = directly[f"direct{seed}.hyb", f"direct{index}"]
            if argument.contrary in found:
                self.counts[family, argument.rule, "false"] += 1
                self.faults += [f"seed {seed}: {' and '.join(argument.premises)}"] * is_proved
            elif is_proved and "unknown" not in found:
                self.counts[family, argument.rule, "confirmed"] += 1
