"""Whole models: parts, the ways to compose them, and the claims that a rule is asked to prove."""

from dataclasses import dataclass, replace

from rules import notations
from rules.blocks import Block
from rules.changes import changed
from rules.scope import Dice, Scope, scopes

FAMILIES = ["automata", "automata", "automata", "agents", "mixed", "components"]


@dataclass(frozen=True)
class Argument:
    """If all of `premises` are proved, `direct` must not get the verdict `contrary`."""

    rule: str
    premises: tuple[str, ...]
    direct: str
    contrary: str = "refuted"


class Model:
    def __init__(self, seed: int):
        self.dice = dice = Dice(seed)
        self.family = FAMILIES[seed % len(FAMILIES)]
        choices = {"automata": ["automaton"], "agents": ["agent"], "components": ["component"]}
        count = dice.choice([2, 2, 2, 3])
        kinds = dice.choices(choices.get(self.family, ["automaton", "agent"]), k=count)
        self.scopes = scopes(dice, kinds)
        self.definitions: dict[str, str] = {}
        self.ending = dice.choice(["", "", " within 3"] if self.scopes[0].is_timed else [""])
        self.designs = [self.part(*it) for it in zip(self.scopes, kinds, strict=True)]
        self.arguments = [*self.refinement(), *self.contracts("First"), *self.contracts("Second")]

    def text(self, checks: dict[str, str]) -> str:
        lines = [f"check {name}: {claim};\n" for name, claim in checks.items()]
        return "".join(['import "prelude.hyb";\n', *self.definitions.values(), *lines])

    def part(self, scope: Scope, kind: str) -> list[Block]:
        """One block, or two components that run in series."""
        if kind != "component":
            return [(notations.automaton if kind == "automaton" else notations.agent)(scope)]
        name = f"Part{scope.index}"
        if self.dice.chance(0.75):
            return [notations.component(scope, name, "start", "done")]
        ends = [(name, "start", "middle"), (f"Later{scope.index}", "middle", "done")]
        return [notations.component(scope, *it) for it in ends]

    def named(self, blocks: list[Block]) -> str:
        self.definitions |= {it.name: str(it) for block in blocks for it in block.with_nested()}
        name = "Then".join(block.name for block in blocks)
        if len(blocks) > 1:
            series = " + ".join(block.name for block in blocks)
            self.definitions[name] = f"system {name} = ({series}) \\ {{middle}};\n"
        return name

    def shape(self) -> str:
        """A composition with a gap for each part."""
        dice, (first, second, *more) = self.dice, self.scopes
        pair = "{0} || {1}"
        if actions := [*first.actions, *second.actions]:
            pair = dice.choice([*[pair] * 9, f"{{0}} |[{dice.choice(actions)}]| {{1}}"])
        pair = dice.choice([*[pair] * 12, pair.replace("{0}", "{0} as one")])
        unread = [it for it in [*first.outputs, *first.actions] if first.actions.get(it) != "input"]
        unread = [it for it in unread if not more or it not in [*more[0].inputs, *more[0].outputs]]
        if unread and dice.chance(0.2):
            name = dice.choice(unread)
            pair = f"({pair})" + dice.choice([f" \\ {{{{{name}}}}}", f"[{name} := other]"])
        return f"({pair}) || {{2}}" if more else pair

    def refinement(self) -> list[Argument]:
        dice, count = self.dice, len(self.scopes)
        holes = {dice.randrange(count), *dice.some(0.25, range(count))}
        sides: list[list[str]] = [[], []]
        for index, (blocks, scope) in enumerate(zip(self.designs, self.scopes, strict=True)):
            pair = [blocks, blocks]
            if index in holes:
                at = dice.randrange(len(blocks))
                pair[1] = [changed(it, scope) if i == at else it for i, it in enumerate(blocks)]
            for side, own in zip(sides, pair[:: dice.choice([1] * 6 + [-1])], strict=True):
                side.append(self.named(own))
        shape = self.shape()
        for name, parts in zip(["Design", "Specification"], sides, strict=True):
            self.definitions[name] = f"system {name} = {shape.format(*parts)};\n"
        is_ranged = any("SOME" in self.definitions[name] for name in sides[0])
        ending = self.ending + " for SOME in [1, 1.5]" * is_ranged
        claim, found = "Design refines Specification", []
        rules = ["compositionality", *["assume_guarantee"] * (self.family == "components")]
        for rule in rules:
            by_rule = (f"{claim} by {rule}{ending}",)
            found.append(Argument(rule, by_rule, f"{claim} by direct{ending}"))
        if dice.chance(0.05):
            found.append(Argument("any rule", (claim + ending,), f"{claim} by direct{ending}"))
        if self.family == "automata" and dice.chance(0.05):
            first, second = (side[min(holes)] for side in sides)
            same = (f"{first} bisimilar {second}",)
            found.append(Argument("bisimilarity", same, f"{first} refines {second} by direct"))
        if self.family == "automata" and "x0" not in shape and dice.chance(0.05):
            below = f"Design dominates Specification on x0 tolerance 0.1{ending}"
            found.append(replace(found[0], direct=below))
        return found

    def contract(self, name: str, outputs: list[str], inputs: list[str], *statements: str) -> str:
        types = self.scopes[0].types
        declared = [f"output {it}: {types[it]}" for it in dict.fromkeys(outputs)]
        declared += [
            f"input {it}: {types[it]}" for it in dict.fromkeys(inputs) if it not in outputs
        ]
        self.definitions[name] = str(Block("contract", name, (*declared, *statements)))
        return name

    def guarantee(self, scope: Scope) -> str:
        own = [it for it in scope.outputs if it[0] != "e"]
        limit = replace(scope, inputs=[]).limit(own)
        return f"{limit} => t <= 1" if "t" in own and self.dice.chance(0.3) else limit

    def contracts(self, prefix: str) -> list[Argument]:
        dice, names = self.dice, [self.named(blocks) for blocks in self.designs]
        chosen = [dice.choice(self.scopes)]
        chosen += [it for it in dice.some(0.3, self.scopes) if it is not chosen[0]]
        guarantees = {it.index: self.guarantee(it) for it in chosen}
        read = [name for it in self.scopes for name in it.inputs]
        written = [name for it in self.scopes for name in it.outputs]
        assumed = dice.maybe(
            0.6 * ("u" in read), f"assume {dice.choice(['0 <= u <= 1', 'u <= x0'])}"
        )
        using = []
        for scope in chosen:
            others = [it for it in self.scopes if it is not scope]
            other = dice.choice(others)
            statements = [f"guarantee {guarantees[scope.index]}", *dice.maybe(0.7, *assumed)]
            known = guarantees.get(other.index) or self.guarantee(other)
            if dice.chance(0.35) and not known.startswith("s"):
                statements.append(f"assume {known.replace('<= 0', '<= 1')}")
            elif (
                dice.chance(0.2)
                and len(self.designs[other.index]) == 1
                and "s" not in other.outputs
            ):
                (driver,) = self.designs[other.index]
                if dice.chance(0.5):
                    driver = changed(replace(driver, name=prefix + driver.name), other)
                statements.append(f"environment {self.named([driver])}")
            inputs = [
                it
                for it in [*written, "u"]
                if it in scope.inputs or it in " ".join(statements).split()
            ]
            own = self.contract(f"{prefix}{scope.index}", scope.outputs, inputs, *statements)
            using.append(f"{names[scope.index]}: {own}")
        wanted = guarantees[chosen[0].index]
        outside = [
            names[it.index]
            for it in dice.some(0.1, self.scopes)
            if it not in chosen and "s" not in it.outputs
        ][:1]
        system = " || ".join(name for name in names if name not in outside)
        kept = [name for it in self.scopes if names[it.index] not in outside for name in it.outputs]
        statements = [*assumed, *(f"environment {it}" for it in outside), f"guarantee {wanted}"]
        whole = self.contract(prefix, kept, [*read, *written], *statements)
        claim, ending = f"{system} satisfies {whole}", self.ending
        argument = Argument("using", (f"{claim} using {', '.join(using)}{ending}",), claim + ending)
        if len(statements) == 1 and dice.chance(0.2):
            (first, *later) = self.designs[chosen[0].index]
            where = f"at({first.name}.A) => " if first.places and not later else ""
            always = f"{system} always {where}({wanted}){ending}"
            mapped = f"{system} always ({wanted}) or k > 1{ending} for k in [0, 1] split 2"
            broken = f"{system} reaches not ({wanted}){ending} expect refuted"
            direct, contrary = dice.choice(
                [(always, "refuted"), (mapped, "fails"), (broken, "proved")]
            )
            argument = replace(argument, direct=direct, contrary=contrary)
        if outside or not dice.chance(0.05):
            return [argument]
        weaker = f"guarantee ({wanted}) or {self.guarantee(chosen[0])}"
        compared = self.contract(
            f"{prefix}Other",
            kept,
            [*read, *written],
            *assumed,
            dice.choice([weaker, f"guarantee {self.guarantee(chosen[0])}"]),
        )
        premises = (claim + ending, f"{whole} refines {compared}")
        return [
            argument,
            Argument("contract refinement", premises, f"{system} satisfies {compared}{ending}"),
        ]
