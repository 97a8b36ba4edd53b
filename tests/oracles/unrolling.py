"""Runs with a few steps, by Z3."""

from collections.abc import Mapping
from typing import Any

import z3

from .linear import Atom, Automaton

PIECES = 2


def between(atom: Atom, start: Mapping[str, Any], end: Mapping[str, Any]) -> Any:
    """The atom holds strictly between two points of a line."""
    middle = {name: (start[name] + end[name]) / 2 for name in start}
    return z3.And(atom.closed().at(start), atom.closed().at(end), atom.at(middle))


class Runs:
    """Each flow has a few straight pieces, and each step may be left out."""

    def __init__(self, automaton: Automaton, steps: int) -> None:
        self.automaton, self.solver = automaton, z3.Solver()
        self.solver.set(rlimit=3_000_000)
        self.place: Any = z3.IntVal(0)
        self.state = self.fresh()
        self.solver.add(*(atom.at(self.state) for atom in automaton.start), self.state["time"] == 0)
        for step in range(steps + 1):
            if step:
                self.jump()
            self.stand()
            for _ in range(PIECES):
                self.flow()
        if automaton.horizon is not None:
            self.solver.add(self.state["time"] <= automaton.horizon)

    def fresh(self) -> dict[str, Any]:
        return {name: z3.FreshReal(name) for name in [*self.automaton.names, "time"]}

    def stand(self) -> None:
        for index, location in enumerate(self.automaton.locations):
            for clause in location.invariant:
                holds = z3.Or([atom.at(self.state) for atom in clause])
                self.solver.add(z3.Implies(self.place == index, holds))

    def flow(self) -> None:
        old, new = self.state, self.fresh()
        change = {name: new[name] - old[name] for name in old}
        cases = [z3.And([each == 0 for each in change.values()])]
        for index, location in enumerate(self.automaton.locations):
            unhurried = self.automaton.unhurried(index)
            demands = [self.place == index, change["time"] > 0, change["n"] == 0]
            demands += [atom.at(change, unit=change["time"]) for atom in location.rates]
            demands += [z3.And(atom.at(old), between(atom, old, new)) for atom in unhurried]
            demands += [z3.Or([between(a, old, new) for a in c]) for c in location.invariant]
            cases.append(z3.And(demands))
        self.solver.add(z3.Or(cases))
        self.state = new
        self.stand()

    def jump(self) -> None:
        old, new, place = self.state, self.fresh(), z3.FreshInt("place")
        cases = [z3.And(place == self.place, *(new[name] == old[name] for name in old))]
        for edge in self.automaton.edges:
            demands = [self.place == edge.source, place == edge.target]
            demands += [atom.at(old) for atom in edge.guard]
            demands += [new[name] == old[name] for name in old if name not in edge.update]
            for name, (value, slack) in edge.update.items():
                demands += [new[name] >= value.at(old), new[name] <= value.at(old) + slack]
            cases.append(z3.And(demands))
        self.solver.add(z3.Or(cases))
        self.state, self.place = new, place

    def reach(self, location: int, atom: Atom) -> bool:
        return bool(self.solver.check(self.place == location, atom.at(self.state)) == z3.sat)
