"""Random automata whose rates are bounded by constants."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from random import Random
from typing import Any

RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
NEGATED = {"<": ">=", "<=": ">", ">=": "<", ">": "<="}


@dataclass(frozen=True)
class Form:
    factors: tuple[tuple[str, int], ...]
    constant: int = 0

    def __str__(self) -> str:
        terms = [f"{factor} * {name}" for name, factor in self.factors]
        return " + ".join([*terms, str(self.constant)])

    def at(self, values: Mapping[str, Any], unit: Any = 1) -> Any:
        return sum(factor * values[name] for name, factor in self.factors) + self.constant * unit


@dataclass(frozen=True)
class Atom:
    """`form relation 0`"""

    form: Form
    relation: str

    def __str__(self) -> str:
        return f"{self.form} {self.relation} 0"

    def at(self, values: Mapping[str, Any], unit: Any = 1) -> Any:
        return RELATIONS[self.relation](self.form.at(values, unit), 0)

    def closed(self) -> "Atom":
        return Atom(self.form, self.relation if "=" in self.relation else self.relation + "=")

    def negated(self) -> "Atom":
        return Atom(self.form, NEGATED[self.relation])


@dataclass
class Location:
    rates: list[Atom]
    # Each entry is a disjunction.
    invariant: list[list[Atom]]


@dataclass
class Edge:
    source: int
    target: int
    guard: list[Atom]
    # A variable gets the value of a form, plus anything up to a slack.
    update: dict[str, tuple[Form, int]]
    urgent: bool


def bound(name: str, relation: str, value: int) -> Atom:
    return Atom(Form(((name, 1),), -value), relation)


class Automaton:
    """`n` is an integer. Location 0 is the initial one."""

    def __init__(self, seed: int, convex: bool) -> None:
        self.random = random = Random(seed)
        self.reals = ["x", "y", "z"][: random.choice([2, 2, 3])]
        self.names = [*self.reals, "n"]
        self.horizon = random.choice([None, None, 3, 7])
        self.start = [bound("n", "==", 0)]
        for name in self.reals:
            self.start += [bound(name, ">=", 0), bound(name, "<=", random.choice([0, 0, 1]))]
        self.locations = [self.location(convex) for _ in range(random.randint(2, 4))]
        self.edges: list[Edge] = []
        for source in list(range(len(self.locations))) * 2:
            self.edges += [self.edge(source)] * (random.random() < 0.8)

    def form(self) -> Form:
        names = self.random.sample(self.reals, self.random.choice([1, 1, 2]))
        return Form(tuple((name, self.random.choice([1, 1, 1, -1, 2])) for name in names))

    def atom(self, relations: list[str], low: int = 0) -> Atom:
        form = Form(self.form().factors, -self.random.randint(low, 4))
        return Atom(form, self.random.choice(relations))

    def location(self, convex: bool) -> Location:
        random, rates = self.random, []
        for name in self.reals:
            low = random.choice([-1, 0, 1, 1, 2])
            match random.randrange(12):
                case 0:
                    rates += [bound(name, ">", low), bound(name, "<=", low + 1)]
                case 1:
                    rates += [bound(name, ">=", low)]
                case 2 | 3 | 4:
                    rates += [bound(name, ">=", low), bound(name, "<=", low + 1)]
                case _:
                    rates += [bound(name, "==", low)]
        rates += [self.atom(["<="], low=2)] * (random.random() < 0.15)
        invariant = [[self.atom(["<=", "<=", "<"], low=1)] for _ in range(random.randint(0, 2))]
        if not convex:
            invariant.append([self.atom(["<=", "<"]), self.atom([">=", ">", "<=", "=="])])
        return Location(rates, invariant)

    def edge(self, source: int) -> Edge:
        random = self.random
        target = random.randrange(len(self.locations))
        update = {}
        for name in random.sample(self.reals, random.randint(0, 2)):
            value = Form(self.form().factors * (random.random() < 0.3), random.choice([0, 0, 1]))
            update[name] = (value, int(random.random() < 0.15))
        if random.random() < 0.4:
            update["n"] = (random.choice([Form((("n", 1),), 1), Form((), 0)]), 0)
        is_first = all(edge.source != source for edge in self.edges)
        # Then time can pass exactly where the guard is false.
        if is_first and not self.locations[target].invariant and random.random() < 0.7:
            return Edge(source, target, [self.atom([">=", ">"], low=1)], update, urgent=True)
        guard = [self.atom(list(RELATIONS)) for _ in range(random.randint(0, 2))]
        guard += [bound("n", random.choice(list(RELATIONS)), 2)] * (random.random() < 0.4)
        return Edge(source, target, guard, update, urgent=False)

    def unhurried(self, location: int) -> list[Atom]:
        """Holds before the end of a delay."""
        return [e.guard[0].negated() for e in self.edges if e.source == location and e.urgent]

    def text(self) -> str:
        lines = [f"output {', '.join(self.reals)}: real;", "output n: int;"]
        for index, location in enumerate(self.locations):
            start = f"init {conjunction(self.start)};" * (index == 0)
            rates = conjunction(location.rates)
            for name in self.reals:
                rates = rates.replace(f"* {name}", f"* der({name})")
            clauses = [f"inv {' or '.join(map(str, clause))};" for clause in location.invariant]
            lines.append(f"location L{index} {{ {start} flow {rates}; {' '.join(clauses)} }}")
        for edge in self.edges:
            parts = [
                f"{name}' in [{value}, {value} + {slack}]" if slack else f"{name} := {value}"
                for name, (value, slack) in edge.update.items()
            ]
            update = f" do {', '.join(parts)}" * bool(parts)
            ends = f"L{edge.source} -> L{edge.target}{' urgent' * edge.urgent}"
            lines.append(f"edge {ends} when {conjunction(edge.guard)}{update};")
        return "automaton A {\n  " + "\n  ".join(lines) + "\n}\n"


def conjunction(atoms: list[Atom]) -> str:
    return " and ".join(map(str, atoms)) or "true"
