"""Random components over booleans, and their executions by brute force.

A step is a jump from the visible values `now` to `then`, or a flow, in which they stay. A state is
all that a component hides. `EXIT` follows a step that leaves by the one exit, `done`.
"""

from dataclasses import dataclass, replace
from itertools import chain, product

EXIT = "exit"
VISIBLE = ["x", "y", "u"]
VALUES = [dict(zip(VISIBLE, bits, strict=True)) for bits in product([False, True], repeat=3)]


def truth(text, values):
    python = text.replace("'", "_").replace("true", "True").replace("false", "False")
    return eval(python, {}, values)


@dataclass(frozen=True)
class Jump:
    """With no guard it is an `otherwise`. An update of `None` keeps the value."""

    source: int
    target: int | str
    guard: str | None
    output: str | None
    hidden: str | None


@dataclass(frozen=True)
class Block:
    output: str
    first: str
    jumps: tuple
    flows: tuple

    def text(self, name, entry, exit):
        other = "y" if self.output == "x" else "x"
        lines = [
            f"input {other}, u: bool; output {self.output}: bool; var h: bool;",
            f"entry {entry}; exit {exit}; location l0, l1;",
            f"jump {entry} -> l0 do {self.output} := {self.first};",
        ]
        for jump in self.jumps:
            target = exit if jump.target == EXIT else f"l{jump.target}"
            updates = [(self.output, jump.output), ("h", jump.hidden)]
            update = ", ".join(f"{var} := {value}" for var, value in updates if value)
            guard = f"when {jump.guard}" if jump.guard else "otherwise"
            lines.append(f"jump l{jump.source} -> {target} {guard}{update and ' do '}{update};")
        lines += [f"flow l{at} -> l{at} when {it};" for at, it in enumerate(self.flows) if it]
        return f"component {name} {{\n  " + "\n  ".join(lines) + "\n}\n"

    def starts(self):
        return {("entry", hidden) for hidden in [False, True]}

    def steps(self, state, now, then):
        location, hidden = state
        values = now | {"h": hidden}
        if then is None:
            guard = location != "entry" and self.flows[location]
            return {state} if guard and truth(guard, values) else set()

        def choices(update, old):
            return [False, True] if update == "any" else [truth(update, values) if update else old]

        if location == "entry":
            return {(0, hidden)} if then[self.output] in choices(self.first, None) else set()
        values |= {f"{name}_": value for name, value in then.items()}
        own = [jump for jump in self.jumps if jump.source == location]
        enabled = [jump for jump in own if jump.guard and truth(jump.guard, values)]
        return {
            EXIT if jump.target == EXIT else (jump.target, next_hidden)
            for jump in enabled or [jump for jump in own if not jump.guard]
            if then[self.output] in choices(jump.output, now[self.output])
            for next_hidden in choices(jump.hidden, hidden)
        }


@dataclass
class Parallel:
    left: object
    right: object

    def starts(self):
        return set(product(self.left.starts(), self.right.starts()))

    def steps(self, state, now, then):
        pairs = product(self.left.steps(state[0], now, then), self.right.steps(state[1], now, then))
        return {EXIT if EXIT in pair else pair for pair in pairs}


@dataclass
class Serial:
    """The exit of the first is the entry of the second, and is hidden."""

    first: object
    second: object

    def starts(self):
        return {(0, state) for state in self.first.starts()}

    def steps(self, state, now, then):
        stage, inner = state
        after = [self.first, self.second][stage].steps(inner, now, then)
        on_exit = {EXIT} if stage else {(1, start) for start in self.second.starts()}
        return {(stage, it) for it in after - {EXIT}} | (on_exit if EXIT in after else set())


def moves(now):
    return [(now, None)] + [(now, then) for then in VALUES]


def refines(design, specification):
    """Follows every execution of the design beside all of the specification's that fit it."""
    pending = [(it, frozenset(specification.starts()), 8) for it in design.starts()]
    seen = set(pending)
    while pending:
        state, followers, index = pending.pop()
        for now, then in chain(*map(moves, VALUES[index : index + 1] or VALUES)):
            after = design.steps(state, now, then)
            fitting = frozenset().union(*(specification.steps(it, now, then) for it in followers))
            if not after or EXIT in fitting:
                continue
            if not fitting or EXIT in after:
                return False
            fresh = {(it, fitting, VALUES.index(then or now)) for it in after} - seen
            seen |= fresh
            pending += fresh
    return True


def reachable(system):
    """The indices in `VALUES` of what is seen after some step."""
    pending = list(product(system.starts(), range(len(VALUES))))
    seen, found = set(pending), set()
    while pending:
        state, index = pending.pop()
        for now, then in moves(VALUES[index]):
            after = {(it, VALUES.index(then or now)) for it in system.steps(state, now, then)}
            found |= {index for _, index in after}
            pending += [it for it in after - seen if it[0] != EXIT]
            seen |= after
    return found


class Maker:
    def __init__(self, random):
        self.random = random

    def condition(self):
        def literal():
            return self.random.choice(["", "not "]) + self.random.choice("xyxyuh")

        joined = f"{literal()} {self.random.choice(['and', 'or'])} {literal()}"
        return self.random.choice(["true", literal(), literal(), joined])

    def update(self):
        return self.random.choice([None, None, "false", "any", self.condition(), self.condition()])

    def jump(self, source):
        target = self.random.choice([0, 0, 0, 1, 1, 1, 1, EXIT])
        return Jump(source, target, self.condition(), self.update(), self.update())

    def block(self, output):
        jumps = [Jump(at, at, None, self.update(), None) for at in [0, 1]]
        awaited = "y'" if output == "x" else "u'"
        jumps += [replace(self.jump(0), guard=awaited)] * (self.random.random() < 0.3)
        jumps += [self.jump(self.random.randrange(2)) for _ in range(self.random.randint(1, 3))]
        flows = tuple(self.random.choice([None, "true", self.condition()]) for _ in [0, 1])
        return Block(output, self.random.choice(["false", "false", "any"]), tuple(jumps), flows)

    def changed(self, block):
        """Mostly more permissive, and now and then only different."""
        jumps, flows = list(block.jumps), list(block.flows)
        for _ in range(self.random.choice([0, 1, 1, 2])):
            index, at = self.random.randrange(len(jumps)), self.random.randrange(2)
            match self.random.randrange(6):
                case 0:
                    jumps.append(self.jump(at))
                case 1 | 2:
                    jumps[index] = replace(jumps[index], output="any")
                case 3:
                    jumps[index] = replace(jumps[index], output=self.update())
                case 4:
                    flows[at] = "true"
                case 5:
                    flows[at] = self.condition()
        return replace(block, jumps=tuple(jumps), flows=tuple(flows))


def compose(shape, blocks, prefix):
    """The system of four blocks in one of three shapes, and its text under the name `prefix`."""
    x, y, later_x, later_y = blocks
    names = [f"{prefix}{index}" for index in range(4)]
    ends = [("start", "done")] * 4
    if shape == 0:
        system, formula = Parallel(x, y), "{0} || {1}"
    elif shape == 1:
        system, formula = Parallel(Serial(x, later_x), y), "(({0} + {2}) \\ {{middle}}) || {1}"
        ends[0], ends[2] = ("start", "middle"), ("middle", "done")
    else:
        system = Serial(Parallel(x, y), Parallel(later_x, later_y))
        formula = "(({0} || {1}) + ({2} || {3})) \\ {{middle}}"
        ends = [("start", "middle")] * 2 + [("middle", "done")] * 2
    texts = [it.text(name, *end) for it, name, end in zip(blocks, names, ends, strict=True)]
    return system, f"{''.join(texts)}system {prefix} = {formula.format(*names)};\n"
