"""Random agents with nested modes. A control maps a mode to its submode, or to its history."""

from dataclasses import dataclass

from .common import fresh_values, outcomes, update_text, value


@dataclass
class Edge:
    """An end is a submode and a point. `None` is the mode itself, or the default point."""

    source: tuple
    target: tuple
    guard: str | None
    update: dict


class Mode:
    def __init__(self, dice, outputs, inputs, shared, depth):
        self.name = dice.name("M")
        self.is_agent = depth == 0
        self.outputs, self.inputs, self.shared = outputs, inputs, shared
        self.own = dice.variables(dice.pick([[], [], ["clock"], ["int"]]))
        writable = outputs + shared + self.own
        readable = writable + inputs
        is_leaf = depth > 2 or (depth > 0 and dice.chance(0.55))
        self.level = dice.level(outputs if is_leaf else [], readable)
        self.submodes = [
            Mode(dice, outputs + self.own, inputs, shared, depth + 1)
            for _ in range(0 if is_leaf else dice.pick([2, 2, 3]))
        ]
        self.entry = "start" if self.is_agent else None if is_leaf else "begin"
        self.exit = None if self.is_agent or is_leaf else "done"
        self.edges = []
        if is_leaf:
            return

        def targets(submodes):
            named = [(sub, sub.entry) for sub in submodes if sub.entry]
            return [(sub, None) for sub in submodes] + named

        def add(source, guard, options):
            # A real may be defined in the target, and an update of it must then agree.
            update = dice.update([each for each in writable if each.type != "real"], readable)
            self.edges.append(Edge(source, dice.pick(options), guard, update))

        def cover(source, options):
            add(source, dice.condition(readable, 0), options)
            add(source, None, options)

        leaving = [(None, self.exit)] if self.exit else []
        cover((None, self.entry), targets(self.submodes) + leaving)
        add((None, None), dice.condition(readable, 0.7), targets(self.submodes))
        for index, sub in enumerate(self.submodes):
            # An exit leads only to later submodes and to leaves, so that every step ends.
            onward = [other for other in self.submodes if not other.entry]
            options = targets(self.submodes[index + 1 :] + onward) + leaving
            if sub.exit:
                if not options:
                    self.submodes.append(Mode(dice, outputs + self.own, inputs, shared, 3))
                cover((sub, sub.exit), options or targets(self.submodes[-1:]))
            for _ in range(dice.pick([1, 1, 2])):
                guard = "phase == 0 and " + dice.condition(readable)
                add((sub, None), guard, targets(self.submodes) + leaving)

    def blocks(self):
        return [self, *(block for sub in self.submodes for block in sub.blocks())]

    def expression(self):
        return self.name

    def text(self):
        def end(port):
            sub, point = port
            return ".".join(filter(None, [sub and sub.name, point])) or "default"

        lines = [each.declared("output", self.is_agent) for each in self.outputs]
        lines += [each.declared("input", initial=False) for each in self.inputs]
        lines += [each.declared("shared", self.is_agent) for each in self.shared]
        lines += [each.declared("var") for each in self.own]
        lines += ["input phase: clock;", self.level.text()]
        lines += ["entry begin; exit done;"] if self.exit else []
        lines += [f"submode {sub.name} = {sub.name};" for sub in self.submodes]
        lines += [
            f"edge {end(edge.source)} -> {end(edge.target)}"
            + (f" when {edge.guard}" if edge.guard else " otherwise")
            + f"{update_text(edge.update)};"
            for edge in self.edges
        ]
        kind = "agent" if self.is_agent else "mode"
        return f"{kind} {self.name} {{\n  " + "\n  ".join(lines) + "\n}\n"

    def chain(self, control):
        """This mode and the active ones under it."""
        index = control.get(self.name)
        return [self] + ([] if index is None else self.submodes[index].chain(control))

    def active(self, control):
        return [
            (mode, None if mode.is_agent else mode.name, mode.level) for mode in self.chain(control)
        ]

    def steps(self, control, state, settle):
        """`settle(control, state)` applies the definitions that are active in a control."""
        if self.name not in control:
            yield from leave([self], (None, "start"), control, state, settle)
            return
        chain = self.chain(control)
        for depth in range(1, len(chain)):
            yield from leave(chain[:depth], (chain[depth], None), control, state, settle)


def leave(stack, port, control, state, settle):
    mode = stack[-1]
    between = {name: at for name, at in control.items() if name != mode.name}
    state = settle(between, state)
    edges = [edge for edge in mode.edges if edge.source == port]
    enabled = [edge for edge in edges if edge.guard and value(edge.guard, state)]
    for edge in enabled or [edge for edge in edges if not edge.guard]:
        for written in outcomes(edge.update, state):
            sub, point = edge.target
            after = {**state, **written}
            if sub is None:
                yield from leave(stack[:-1], (mode, point), between, after, settle)
            else:
                inside = {**between, mode.name: mode.submodes.index(sub)}
                yield from enter([*stack, sub], point, inside, after, settle)


def enter(stack, point, control, state, settle):
    mode = stack[-1]
    if point:
        inner = mode.blocks()
        control = {name: at for name, at in control.items() if all(name != m.name for m in inner)}
        for fresh in fresh_values([each for block in inner for each in block.own]):
            yield from leave(stack, (None, point), control, {**state, **fresh}, settle)
    elif mode.name in control:
        yield from enter([*stack, mode.submodes[control[mode.name]]], None, control, state, settle)
    elif mode.submodes:
        yield from leave(stack, (None, None), control, state, settle)
    else:
        yield control, settle(control, state)
