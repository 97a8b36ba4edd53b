"""The reachable states of a convex automaton, by the Parma Polyhedra Library."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import ppl

from .linear import Atom, Automaton, Edge, Form, bound


class Reach:
    """Each set has an axis for each variable and the time, and a spare copy of each."""

    def __init__(self, automaton: Automaton, most_sets: int) -> None:
        self.automaton = automaton
        names = [*automaton.names, "time"]
        self.now = {name: ppl.Variable(axis) for axis, name in enumerate(names)}
        self.spare = {name: ppl.Variable(len(names) + axis) for axis, name in enumerate(names)}
        self.sets: list[list[Any]] = [[] for _ in automaton.locations]
        universe = ppl.NNC_Polyhedron(2 * len(names), "universe")
        pending = deque([(0, self.meet(universe, [*automaton.start, bound("time", "==", 0)]))])
        while pending and sum(map(len, self.sets)) < most_sets:
            location, arrived = pending.popleft()
            for states in self.stay(location, arrived):
                if states.is_empty() or any(old.contains(states) for old in self.sets[location]):
                    continue
                self.sets[location].append(states)
                edges = [edge for edge in automaton.edges if edge.source == location]
                pending.extend((edge.target, self.jump(states, edge)) for edge in edges)
        self.is_complete = not pending

    def meet(self, states: Any, atoms: Iterable[Atom]) -> Any:
        part = ppl.NNC_Polyhedron(states)
        for atom in atoms:
            part.add_constraint(atom.at(self.now))
        return part

    def move(self, states: Any, added: bool, names: Iterable[str]) -> Any:
        """Gives variables the values of their spare copies, or adds those."""
        for name in names:
            states.affine_image(self.now[name], self.spare[name] + self.now[name] * int(added))
        for name in self.spare:
            states.unconstrain(self.spare[name])
        if self.automaton.horizon is None:
            states.unconstrain(self.now["time"])
        return states

    def stay(self, index: int, arrived: Any) -> Iterator[Any]:
        location, unhurried = self.automaton.locations[index], self.automaton.unhurried(index)
        invariant = [atom for [atom] in location.invariant]
        if self.automaton.horizon is not None:
            invariant.append(bound("time", "<=", self.automaton.horizon))
        yield self.meet(arrived, invariant)
        later = self.meet(arrived, invariant + unhurried)
        later.add_constraint(self.spare["time"] > 0)
        for atom in [*location.rates, bound("n", "==", 0)]:
            later.add_constraint(atom.at(self.spare, unit=self.spare["time"]))
        later = self.move(later, added=True, names=self.now)
        yield self.meet(later, invariant + [atom.closed() for atom in unhurried])

    def jump(self, states: Any, edge: Edge) -> Any:
        enabled = self.meet(states, edge.guard)
        for name, (value, slack) in edge.update.items():
            enabled.add_constraint(self.spare[name] >= value.at(self.now))
            enabled.add_constraint(self.spare[name] <= value.at(self.now) + slack)
        return self.move(enabled, added=False, names=edge.update)

    def supremum(self, form: Form, locations: Iterable[int]) -> tuple[Fraction, bool] | None:
        """With whether it is attained. `None` if the form is unbounded, or there is no state."""
        found = [s.maximize(form.at(self.now)) for index in locations for s in self.sets[index]]
        if not found or not all(each["bounded"] for each in found):
            return None
        return max((Fraction(int(f["sup_n"]), int(f["sup_d"])), f["maximum"]) for f in found)
