"""The variables that one part has, and random expressions over them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random
from typing import TypeVar

T = TypeVar("T")

PRELUDE = """\
/// Every model imports this.
const ONE = 1;
const SOME in [1, 2];  // Unknown.
enum Gear { Low, High }
fn pick(first: bool, a, b) = if first then a else b;
"""
WHOLE_NUMBERS = ["ONE", "(3 - 2)", "-1 + 2", "1 * 2", "abs(-1)", "min(1, 2)", "max(0, 1)", "2^0"]
REAL_NUMBERS = ["1 / 2", "1.5", "SOME", "pick(true, 1, 2)", "sqrt(4)"]
IRRATIONALS = ["exp(1) - ln(2)", "sin(1) + cos(1)", "tan(pi / 3)"]


class Dice(Random):
    def chance(self, share: float) -> bool:
        return self.random() < share

    def maybe(self, share: float, *items: T) -> tuple[T, ...]:
        return items if self.chance(share) else ()

    def some(self, share: float, items: Sequence[T]) -> list[T]:
        return [item for item in items if self.chance(share)]


@dataclass
class Scope:
    """A variable is known by its first letter. `x` and the shared `s` are discrete numbers, `y` is
    real, `b` boolean, `g` a gear, `e` an event, `c` and `t` clocks, and `u` a free input."""

    dice: Dice
    index: int
    types: dict[str, str]
    outputs: list[str]
    inputs: list[str]
    # Each with its direction, which may be empty.
    actions: dict[str, str] = field(default_factory=dict)
    # Whether a clock and flows are in play.
    is_timed: bool = True
    defined: set[str] = field(default_factory=set)

    def declarations(self, with_values: bool = True) -> tuple[str, ...]:
        found = [f"input {name}: {self.types[name]}" for name in self.inputs]
        for name in self.outputs:
            first = {"b": " = false", "g": " = Low", "t": ""}.get(name[0], " = 0")
            first = first if with_values and name not in self.defined else ""
            found.append(
                f"{'shared' if name == 's' else 'output'} {name}: {self.types[name]}{first}"
            )
        found += [f"{direction} action {name}".strip() for name, direction in self.actions.items()]
        return (*found, *["var c: clock"] * self.is_timed)

    def own(self, letter: str) -> str | None:
        return next((name for name in self.outputs if name[0] == letter), None)

    def numbers(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name[0] in "xysu"]

    def constant(self) -> str:
        dice = self.dice
        return dice.choice(WHOLE_NUMBERS) if dice.chance(0.04) else dice.choice("01122")

    def bound(self) -> str:
        if self.dice.chance(0.04):
            return self.dice.choice(IRRATIONALS if self.dice.chance(0.3) else REAL_NUMBERS)
        return self.dice.choice("011")

    def atom(self, names: Sequence[str] = ()) -> str:
        dice = self.dice
        name = dice.choice(names or [*self.outputs, *self.inputs * 2, *"cc" * self.is_timed])
        if name[0] == "b":
            return dice.choice([name, f"not {name}"])
        if name[0] == "g":
            return f"{name} {dice.choice(['==', '!='])} {dice.choice(['Low', 'Gear.High'])}"
        if name[0] == "e":
            return self.atom(self.numbers(self.outputs))
        if name[0] in "ct":
            return f"{name} {dice.choice(['>=', '>=', '>', '<='])} {dice.choice('112')}"
        if dice.chance(0.12):
            other = dice.choice(self.numbers([*self.outputs, *self.inputs]))
            return dice.choice([f"{name} <= {other}", f"{name} == {other}", f"{name} in [0, 1]"])
        return (
            f"{name} {dice.choice(['==', '==', '<=', '<=', '>=', '!=', '<', '>'])} {self.bound()}"
        )

    def condition(self) -> str:
        if self.dice.chance(0.8):
            return self.atom()
        return f"{self.atom()} {self.dice.choice(['and', 'and', 'or', '=>'])} {self.atom()}"

    def limit(self, names: Sequence[str] = ()) -> str:
        """A condition that holds of first values, mostly on an input."""
        dice = self.dice
        name = dice.choice(names or [*self.inputs * 4, *self.outputs])
        if name[0] in "bg":
            return f"not {name}" if name[0] == "b" else f"{name} == Low"
        if name[0] == "t":
            return f"{name} <= {dice.choice('12')}"
        other = dice.choice(self.numbers([*self.outputs, *self.inputs]))
        name = name if name[0] != "e" else other
        return f"{name} {dice.choice(['<= 1', '<= 1', '!= 1', '!= 2', '<= 0', f'<= {other}'])}"

    def value(self, name: str, sources: Sequence[str] = ()) -> str:
        if name[0] == "b":
            return self.dice.choice(["true", "true", "false", self.atom()])
        if name[0] == "g":
            return self.dice.choice(["Low", "High", "High"])
        fitting = [
            it
            for it in self.numbers(sources or [*self.inputs * 2, *self.outputs])
            if "real" in self.types[name] or self.types[it] == self.types[name]
        ]
        return self.dice.choice(fitting) if fitting and self.dice.chance(0.3) else self.constant()

    def updates(self, share: float = 0.7) -> tuple[tuple[str, str], ...]:
        dice, found = self.dice, []
        for name in self.outputs:
            if name in self.defined or name[0] == "t" or not dice.chance(share):
                continue
            if name[0] == "e":
                found.append((name, f"{name}!"))
            elif name[0] == "y" and dice.chance(0.8):
                continue
            elif name[0] == "x" and dice.chance(0.08):
                found.append((name, f"{name}' in [0, 1]"))
            else:
                found.append((name, f"{name} := {self.value(name)}"))
        return (*found, *dice.maybe(0.3 * self.is_timed, ("c", "c := 0")))

    def definition(self, name: str) -> str:
        """Of what can be defined it reads only a later part's, so there is no circle."""
        sources = [it for it in self.inputs if it[0] not in "yb" or int(it[1]) > self.index]
        sources = [*sources * 3, *(it for it in self.outputs if it[0] in "xs")]
        tested = [*sources, *"cc" * self.is_timed]
        test = self.atom([self.dice.choice(tested)])
        while any(f"{letter}{it}" in test for letter in "yb" for it in range(self.index + 1)):
            test = self.atom([self.dice.choice(tested)])
        if name[0] == "b":
            return f"define {name} = {test}"
        plain = self.dice.choice(self.numbers(sources))
        return f"define {name} = {plain if self.dice.chance(0.75) else f'if {test} then 1 else 0'}"

    def rate(self, name: str) -> str:
        dice = self.dice
        if not self.is_timed or dice.chance(0.6):
            return f"der({name}) == 0"
        switch = dice.choice([it for it in [name, *self.inputs] if it[0] == "y"])
        relay = f"== (if {switch} > 0 then -1 else 1)"
        return f"der({name}) {dice.choice(['== 1', '== 1', 'in [0, 1]', relay])}"


def scopes(dice: Dice, kinds: Sequence[str]) -> list[Scope]:
    """One for each part. `kinds` has `automaton`, `agent` or `component` for each."""
    are_components, is_timed = "component" in kinds, dice.chance(0.6)
    discrete = dice.choice(["discrete real"] * 4 + ["int", "nat"])
    types = {"s": discrete, "u": dice.choice(["real", "discrete real"]), "t": "clock"}
    has_shared, has_free = not are_components and dice.chance(0.12), dice.chance(0.3)
    found = []
    for index in range(len(kinds)):
        letters = ["x", *dice.maybe(0.55, "y"), *dice.maybe(0.15, "b"), *dice.maybe(0.05, "g")]
        letters += dice.maybe(0.4 * are_components, "e")
        named = {"x": discrete, "y": "real", "b": "bool", "g": "Gear", "e": "event"}
        types |= {f"{letter}{index}": named[letter] for letter in letters}
        outputs = [f"{letter}{index}" for letter in letters]
        outputs += [*dice.maybe(0.8 * has_shared, "s"), *["t"] * (is_timed and index == 0)]
        found.append(Scope(dice, index, types, outputs, [], is_timed=is_timed))
    sender = dice.randrange(len(kinds))
    for scope, kind in zip(found, kinds, strict=True):
        others = [name for it in found if it is not scope for name in it.outputs]
        others = [name for name in dict.fromkeys(others) if name not in ("t", *scope.outputs)]
        scope.inputs = [*dice.some(0.65, others), *dice.maybe(0.7 * has_free, "u")] or others[:1]
        if kind == "automaton":
            direction = "output" if scope.index == sender else "input"
            scope.actions = dict(
                [*dice.maybe(0.75, ("a", "")), *dice.maybe(0.45, ("m", direction))]
            )
    return found
