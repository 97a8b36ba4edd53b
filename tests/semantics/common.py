"""Variables, expressions and the behaviour of one level."""

from dataclasses import dataclass, field
from functools import cache
from itertools import count, product


@cache
def compiled(text):
    return compile(text.replace("true", "True").replace("false", "False"), "model", "eval")


def value(text, state):
    return eval(compiled(text), {}, state)


@dataclass
class Variable:
    name: str
    type: str
    first: tuple = (0,)

    def declared(self, role, initial=True):
        if not initial:
            return f"{role} {self.name}: {self.type};"
        start = f"= {self.first[0]}" if len(self.first) == 1 else "in [0, 1]"
        return f"{role} {self.name}: {self.type} {start};"


@dataclass
class Level:
    rates: dict = field(default_factory=dict)
    definitions: dict = field(default_factory=dict)
    invariant: str = "true"
    flow: str = "true"

    def text(self):
        lines = [f"flow der({name}) == {rate};" for name, rate in self.rates.items()]
        lines += [f"define {name} = {text};" for name, text in self.definitions.items()]
        return " ".join([*lines, f"inv {self.invariant};", f"flow {self.flow};"])


def update_text(update):
    parts = [
        f"{name} := {texts[0]}"
        if len(texts) == 1
        else "(" + " or ".join(f"{name}' == {text}" for text in texts) + ")"
        for name, texts in update.items()
    ]
    return " do " + ", ".join(parts) if parts else ""


def outcomes(update, state):
    """Each way to choose the new values."""
    choices = [{value(text, state) for text in texts} for texts in update.values()]
    return [dict(zip(update, chosen, strict=True)) for chosen in product(*choices)]


def fresh_values(variables):
    return outcomes({each.name: list(map(str, each.first)) for each in variables}, {})


class Dice:
    def __init__(self, random):
        self.random = random
        self.numbers = count()

    def name(self, stem):
        return f"{stem}{next(self.numbers)}"

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, options):
        return self.random.choice(list(options))

    def variables(self, types):
        first = {"int": [(0,), (1,), (0,), (0, 1)], "clock": [(0,)], "real": [(0,), (1,)]}
        return [Variable(self.name(kind[0]), kind, self.pick(first[kind])) for kind in types]

    def condition(self, readable, plain=0.4):
        if self.chance(plain) or not readable:
            return "true"
        atoms = [
            f"{self.pick(readable).name} {self.pick(['<', '<=', '==', '!=', '>=', '>'])} "
            f"{self.pick([0, 1, 1, 2])}"
            for _ in range(self.pick([1, 1, 2]))
        ]
        return "(" + self.pick([" and ", " or "]).join(atoms) + ")"

    def bound(self, readable, plain=0.7):
        if self.chance(plain) or not readable:
            return "true"
        return f"{self.pick(readable).name} {self.pick(['<= 1', '<= 2', '< 2', '>= 0'])}"

    def update(self, writable, readable):
        whole = [each.name for each in readable if each.type == "int"] or ["1"]

        def number():
            read = self.pick(whole)
            return self.pick(["0", "1", read, f"min(2, {read} + 1)", f"max(0, 1 - {read})"])

        return {
            each.name: [number() for _ in range(self.pick([1, 1, 1, 1, 2]))]
            for each in writable
            if self.chance(0.35)
        }

    def level(self, own, readable):
        """Gives each real among `own` a rate or a definition."""
        level = Level(invariant=self.bound(readable), flow=self.bound(readable, 0.9))
        clocks_and_ints = [each for each in readable if each.type != "real"]
        for real in (each for each in own if each.type == "real"):
            if clocks_and_ints and self.chance(0.25):
                level.definitions[real.name] = self.pick(clocks_and_ints).name + " + 1"
            else:
                level.rates[real.name] = self.pick([-1, 0, 1])
        return level
