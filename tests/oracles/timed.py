"""Random timed automata, and inclusion of their short traces by Z3."""

from copy import deepcopy
from dataclasses import dataclass
from random import Random
from typing import Any

import z3

from .linear import Atom, bound, conjunction

ACTIONS = ["a", "b"]
CLOCKS = ["c", "d"]


@dataclass
class Edge:
    source: int
    target: int
    action: str | None
    guard: list[Atom]
    resets: list[str]


class Timed:
    """A silent edge leads from an even location to an odd one, so no two follow each other."""

    def __init__(self, random: Random) -> None:
        self.size = random.randint(2, 3)
        self.invariants = [self.invariant(random) for _ in range(self.size)]
        self.edges = [self.edge(random, source) for source in list(range(self.size)) * 2]

    @staticmethod
    def invariant(random: Random) -> list[Atom]:
        atom = bound(random.choice(CLOCKS), random.choice(["<=", "<=", "<"]), random.randint(1, 3))
        return [atom] * (random.random() < 0.6)

    def edge(self, random: Random, source: int) -> Edge:
        target = random.randrange(self.size)
        is_silent = (source % 2, target % 2) == (0, 1) and random.random() < 0.4
        relation = random.choice([">=", ">=", "<=", ">", "<", "=="])
        guard = [bound(random.choice(CLOCKS), relation, random.randint(0, 2))]
        resets = [clock for clock in CLOCKS if random.random() < 0.6]
        action = None if is_silent else random.choice(ACTIONS)
        return Edge(source, target, action, guard * (random.random() < 0.7), resets)

    def variant(self, random: Random) -> "Timed":
        other = deepcopy(self)
        for _ in range(random.randint(1, 2)):
            edge, location = random.choice(other.edges), random.randrange(self.size)
            match random.randrange(5):
                case 0:
                    other.invariants[location] = self.invariant(random)
                case 1:
                    edge.guard = self.edge(random, 1).guard
                case 2:
                    edge.resets = self.edge(random, 1).resets
                case _:
                    other.edges.append(self.edge(random, location))
        return other

    def text(self, name: str) -> str:
        lines = [f"action {', '.join(ACTIONS)};", f"var {', '.join(CLOCKS)}: clock;"]
        for index, invariant in enumerate(self.invariants):
            start = "init; " * (index == 0)
            lines.append(f"location L{index} {{ {start}inv {conjunction(invariant)}; }}")
        for edge in self.edges:
            action = f" on {edge.action}" * bool(edge.action)
            resets = f" do {', '.join(f'{c} := 0' for c in edge.resets)}" * bool(edge.resets)
            ends = f"L{edge.source} -> L{edge.target}"
            lines.append(f"edge {ends}{action} when {conjunction(edge.guard)}{resets};")
        return f"automaton {name} {{\n  " + "\n  ".join(lines) + "\n}\n"

    def accepts(self, word: list[str], times: list[Any]) -> Any:
        """It takes the actions at the first times, and lets time pass until the last."""

        def stays(location: int, zero: dict[str, Any], time: Any) -> Any:
            values = {clock: time - zero[clock] for clock in CLOCKS}
            return z3.And([atom.at(values) for atom in self.invariants[location]])

        def takes(edge: Edge, zero: dict[str, Any], time: Any, done: int) -> Any:
            values = {clock: time - zero[clock] for clock in CLOCKS}
            after = zero | dict.fromkeys(edge.resets, time)
            enabled = z3.And(stays(edge.source, zero, time), *(a.at(values) for a in edge.guard))
            return z3.And(enabled, goes_on(edge.target, after, time, done))

        def goes_on(location: int, zero: dict[str, Any], since: Any, done: int) -> Any:
            ways = [stays(location, zero, times[done])] * (done == len(word))
            for edge in (edge for edge in self.edges if edge.source == location):
                if edge.action is None:
                    time = z3.FreshReal("silent")
                    rest = takes(edge, zero, time, done)
                    ways.append(z3.Exists([time], z3.And(since <= time, time <= times[done], rest)))
                elif word[done : done + 1] == [edge.action]:
                    ways.append(takes(edge, zero, times[done], done + 1))
            return z3.Or(ways)

        return goes_on(0, dict.fromkeys(CLOCKS, z3.RealVal(0)), z3.RealVal(0), 0)


def escapes(design: Timed, specification: Timed, word: list[str]) -> bool | None:
    """Whether the design has a trace with these actions that the specification lacks."""
    times = [z3.Real(f"t{index}") for index in range(len(word) + 1)]
    solver = z3.SolverFor("LRA")
    solver.set(rlimit=2_000_000)
    solver.add(*(early <= late for early, late in zip([0, *times], times, strict=False)))
    solver.add(design.accepts(word, times), z3.Not(specification.accepts(word, times)))
    return {"sat": True, "unsat": False}.get(str(solver.check()))
