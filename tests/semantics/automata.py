"""Random automata with substructures. A control maps each active automaton to its location."""

from dataclasses import dataclass, field, replace
from itertools import product

from .common import Level, update_text, value


@dataclass
class Location:
    name: str
    initial: str
    final: str
    level: Level
    contains: object = None


@dataclass
class Edge:
    source: Location
    target: Location
    action: str | None
    guard: str | None
    update: dict
    urgent: bool


@dataclass
class Move:
    """Edges that are taken together. Its owner is only enabled where none of its rivals is."""

    action: str | None
    edges: list = field(default_factory=list)
    rivals: list = field(default_factory=list)

    def together(self, other):
        rivals = [(rival + other.edges, other.edges) for rival, _ in self.rivals]
        rivals += [(rival + self.edges, self.edges) for rival, _ in other.rivals]
        return Move(self.action, self.edges + other.edges, rivals)


class Automaton:
    def __init__(self, dice, outputs, inputs, shared, actions, depth):
        self.name = dice.name("A")
        self.nested = depth > 0
        self.outputs, self.inputs, self.shared, self.declared = outputs, inputs, shared, actions
        self.own = dice.variables(dice.pick([[], ["clock"], ["int"], ["clock", "real"]]))
        writable = outputs + shared + self.own
        readable = writable + inputs
        self.locations = []
        for index in range(dice.pick([1, 2, 2, 3])):
            initial = dice.condition(readable, 0.85 if index == 0 else 0.3)
            contains = None
            if depth < 2 and dice.chance(0.3 if depth == 0 else 0.15):
                contains = self.substructure(dice, readable, depth + 1)
            self.locations.append(
                Location(
                    dice.name("L"),
                    initial if index == 0 or dice.chance(0.25) else "false",
                    dice.condition(readable, 0.6),
                    dice.level(writable, readable),
                    contains,
                )
            )
        self.edges = [self.edge(dice, writable, readable) for _ in range(dice.pick([2, 3, 4]))]
        if actions.get("go") == "input action" and dice.chance(0.5):
            self.edges.append(replace(self.edges[0], action="go", guard=None, urgent=False))

    def substructure(self, dice, readable, depth):
        inputs = [each for each in readable if each not in self.shared]
        rendezvous = [name for name in "ab" if name in self.declared] + ["local"]
        parts = [
            Automaton(
                dice,
                [],
                inputs,
                self.shared,
                {name: "action" for name in rendezvous if dice.chance(0.4)},
                depth,
            )
            for _ in range(dice.pick([1, 1, 2]))
        ]
        return Parallel(parts, hidden=["local"])

    def edge(self, dice, writable, readable):
        return Edge(
            dice.pick(self.locations),
            dice.pick(self.locations),
            dice.pick([None, None, *self.declared]),
            "phase == 0 and " + dice.condition(readable),
            dice.update(writable, readable),
            dice.chance(0.25),
        )

    def actions(self):
        return set(self.declared)

    def blocks(self):
        inner = [at.contains for at in self.locations if at.contains]
        return [self, *(block for part in inner for block in part.blocks())]

    def expression(self):
        return self.name

    def text(self):
        lines = [each.declared("output") for each in self.outputs]
        lines += [each.declared("input", initial=False) for each in self.inputs]
        lines += [each.declared("shared", initial=not self.nested) for each in self.shared]
        lines += [each.declared("var") for each in self.own]
        lines += ["input phase: clock;"]
        lines += [f"{kind} {name};" for name, kind in self.declared.items()]
        if self.declared.get("go") == "input action":
            lines.append("ignore go;")
        for at in self.locations:
            inner = f" contains {at.contains.expression()};" if at.contains else ""
            lines.append(
                f"location {at.name} "
                f"{{ init {at.initial}; final {at.final}; {at.level.text()}{inner} }}"
            )
        for edge in self.edges:
            lines.append(
                f"edge {edge.source.name} -> {edge.target.name}{' urgent' * edge.urgent}"
                + (f" on {edge.action}" if edge.action else "")
                + (f" when {edge.guard}" if edge.guard else " otherwise")
                + f"{update_text(edge.update)};"
            )
        return f"automaton {self.name} {{\n  " + "\n  ".join(lines) + "\n}\n"

    def at(self, control):
        return self.locations[control[self.name]]

    def entries(self):
        """Each choice of initial locations, with the conditions that it needs."""
        return [
            ({self.name: index, **control}, [at.initial, *conditions])
            for index, at in enumerate(self.locations)
            for control, conditions in (at.contains.entries() if at.contains else [({}, [])])
        ]

    def active(self, control):
        at = self.at(control)
        inner = at.contains.active(control) if at.contains else []
        return [(self, at.name, at.level), *inner]

    def is_final(self, control, state):
        at = self.at(control)
        return value(at.final, state) and (not at.contains or at.contains.is_final(control, state))

    def moves(self, control, state):
        at = self.at(control)
        may_leave = not at.contains or at.contains.is_final(control, state)
        edges = [edge for edge in self.edges if edge.source is at and may_leave]
        guarded = [edge for edge in edges if edge.guard and value(edge.guard, state)]
        moves = [Move(edge.action, [(self, edge)]) for edge in guarded]
        if self.declared.get("go") == "input action":
            rivals = [([(self, edge)], []) for edge in guarded if edge.action == "go"]
            for fallback in (edge for edge in edges if not edge.guard):
                moves.append(Move("go", [(self, fallback)], rivals))
                rivals = [*rivals, ([(self, fallback)], [])]
            moves.append(Move("go", [], rivals))
        return moves + (at.contains.moves(control, state) if at.contains else [])


@dataclass
class Parallel:
    parts: list
    hidden: list = field(default_factory=list)
    only: list | None = None

    def inner_actions(self):
        return set().union(*(part.actions() for part in self.parts))

    def actions(self):
        return self.inner_actions() - set(self.hidden)

    def blocks(self):
        return [block for part in self.parts for block in part.blocks()]

    def expression(self):
        operator = f" |[{', '.join(self.only)}]| " if self.only else " || "
        text = "(" + operator.join(part.expression() for part in self.parts) + ")"
        hidden = sorted(self.inner_actions() & set(self.hidden))
        return f"{text} \\ {{{', '.join(hidden)}}}" if hidden else text

    def entries(self):
        return [
            (
                {name: at for control, _ in chosen for name, at in control.items()},
                [condition for _, conditions in chosen for condition in conditions],
            )
            for chosen in product(*(part.entries() for part in self.parts))
        ]

    def active(self, control):
        return [level for part in self.parts for level in part.active(control)]

    def is_final(self, control, state):
        return all(part.is_final(control, state) for part in self.parts)

    def moves(self, control, state):
        offers = [(part, part.moves(control, state)) for part in self.parts]
        joint = self.only or sorted(self.inner_actions())
        moves = [move for _, own in offers for move in own if move.action not in joint]
        for action in joint:
            together = [Move(action)]
            for part, own in offers:
                if self.only or action in part.actions():
                    own = [move for move in own if move.action == action]
                    together = [left.together(right) for left in together for right in own]
            moves += together
        return [
            replace(move, action=None) if move.action in self.hidden else move for move in moves
        ]
