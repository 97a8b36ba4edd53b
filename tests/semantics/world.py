"""A random system, and the search of its states."""

from itertools import product
from random import Random

from .agents import Mode
from .automata import Automaton, Parallel
from .common import Dice, fresh_values, outcomes, value

HORIZON = 2
TICKER = """automaton Ticker {
  output phase, now: clock;
  location Ticking { init; inv phase <= 1; }
  edge Ticking -> Ticking when phase >= 1 do phase := 0;
}
"""


class World:
    def __init__(self, seed):
        dice = Dice(Random(seed))
        automata, agents = dice.pick(
            [(1, 0), (2, 0), (2, 0), (3, 0), (0, 1), (0, 1), (0, 2), (1, 1)]
        )
        shared = dice.variables(dice.pick([[], ["int"]]))
        kinds = [["int"], ["real"], ["int", "real"], ["clock"]]
        outputs = [dice.variables(dice.pick(kinds)) for _ in range(automata + agents)]
        parts, self.agents = [], []
        for index, own in enumerate(outputs):
            inputs = [each for other in outputs if other is not own for each in other]
            if index >= automata:
                self.agents.append(Mode(dice, own, inputs, shared, 0))
                continue
            actions = {name: "action" for name in "ab" if dice.chance(0.5)}
            # One receiver at most, since the rivals of two would have to be weighed together.
            if automata > 1 and index < 2:
                actions["go"] = ["output action", "input action"][index]
            parts.append(Automaton(dice, own, inputs, shared, actions, 0))
        self.automata = Parallel(parts)
        if automata == 2 and dice.chance(0.3):
            self.automata.only = sorted(self.automata.actions() - {"b"})
        self.blocks = [block for part in [self.automata, *self.agents] for block in part.blocks()]
        self.variables = [each for own in outputs for each in own] + shared
        self.variables += [each for block in self.blocks for each in block.own]

    def text(self):
        parts = [self.automata] * bool(self.automata.parts) + self.agents
        system = " || ".join(["Ticker", *(part.expression() for part in parts)])
        return TICKER + "".join(block.text() for block in self.blocks) + f"system S = {system};\n"

    def active(self, control):
        return [level for part in [self.automata, *self.agents] for level in part.active(control)]

    def settle(self, control, state):
        defined = [level.definitions for _, _, level in self.active(control)]
        return state | {name: value(text, state) for own in defined for name, text in own.items()}

    def is_allowed(self, control, state):
        return all(value(level.invariant, state) for _, _, level in self.automata.active(control))

    def starts(self):
        for values in fresh_values(self.variables):
            state = values | {"phase": 0, "now": 0}
            for control, conditions in self.automata.entries():
                is_initial = all(value(condition, state) for condition in conditions)
                if is_initial and self.settle(control, state) == state:
                    yield from [(control, state)] * self.is_allowed(control, state)

    def take(self, edges, control, state):
        """The states after some edges, each with what was written."""
        for written in product(*(outcomes(edge.update, state) for _, edge in edges)):
            merged = {name: new for own in written for name, new in own.items()}
            if any(merged[name] != new for own in written for name, new in own.items()):
                continue
            after = dict(control)
            for owner, edge in edges:
                for block in edge.source.contains.blocks() if edge.source.contains else []:
                    after.pop(block.name, None)
                after[owner.name] = owner.locations.index(edge.target)
            entered = Parallel([edge.target.contains for _, edge in edges if edge.target.contains])
            own = [each for block in entered.blocks() for each in block.own]
            for fresh, (inner, conditions) in product(fresh_values(own), entered.entries()):
                wanted = merged | fresh
                new = self.settle(after | inner, state | wanted)
                if (
                    all(new[name] == wanted[name] for name in wanted)
                    and all(value(condition, new) for condition in conditions)
                    and self.is_allowed(after | inner, new)
                ):
                    yield after | inner, new, list(zip(edges, written, strict=True))

    def automaton_steps(self, control, state):
        """Each with whether it is urgent."""

        def chosen_by(partners, written):
            return [values for edge, values in written if any(edge is own for own in partners)]

        for move in self.automata.moves(control, state):
            for after, new, written in self.take(move.edges, control, state):
                if not any(
                    chosen_by(partners, theirs) == chosen_by(partners, written)
                    for rival, partners in move.rivals
                    for _, _, theirs in self.take(rival, control, state)
                ):
                    yield after, new, any(edge.urgent for _, edge in move.edges)

    def is_started(self, control):
        return all(agent.name in control for agent in self.agents)

    def successors(self, control, state):
        is_started = self.is_started(control)
        for agent in self.agents:
            if is_started or agent.name not in control:
                steps = agent.steps(control, state, self.settle)
                yield from (step for step in steps if self.is_allowed(*step))
        if not is_started:
            return
        steps = list(self.automaton_steps(control, state))
        yield from ((after, new) for after, new, _ in steps)
        if state["phase"] == 1:
            yield control, state | {"phase": 0}
        elif state["now"] < HORIZON and not any(urgent for _, _, urgent in steps):
            yield from self.delay(control, state)

    def delay(self, control, state):
        active = self.active(control)
        rates = {"phase": 1, "now": 1}
        for block, _, level in active:
            written = block.outputs + block.own
            rates |= {each.name: 1 for each in written if each.type == "clock"} | level.rates
        points = [
            self.settle(control, state | {name: state[name] + rates[name] * time for name in rates})
            for time in (0, 0.25, 0.5)
        ]
        for block, _, level in active:
            flowing = points if isinstance(block, Mode) else points[:2]
            if not all(value(level.invariant, point) for point in points):
                return
            if not all(value(level.flow, point) for point in flowing):
                return
        yield control, points[2]

    def reachable(self, limit):
        """Conditions that describe the judged states, nearest first. `None` if too many."""
        found, described = list(self.starts()), {}
        seen = set()
        for control, state in found:
            key = (frozenset(control.items()), frozenset(state.items()))
            if key in seen:
                continue
            seen.add(key)
            if len(seen) > limit:
                return None
            found.extend(self.successors(control, state))
            if self.is_started(control) and state["phase"] != 1:
                places = [f"at({place})" for _, place, _ in self.active(control) if place]
                values = [f"{name} == {number:g}" for name, number in sorted(state.items())]
                described[" and ".join(places + values)] = None
        return list(described)
