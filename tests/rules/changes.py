"""Small changes to a block. Most let it do more, or the same as long as it runs alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from rules.blocks import OTHERWISE, Block, Edge, Place
from rules.scope import Scope

Change = Callable[[Block, Scope], Iterator[Block]]


def with_edges(block: Block, old: Edge, *new: Edge) -> Block:
    edges = (kept for edge in block.edges for kept in (new if edge is old else [edge]))
    return replace(block, edges=tuple(edges))


def with_place(block: Block, new: Place) -> Block:
    return replace(block, places=tuple(new if it.name == new.name else it for it in block.places))


def with_statements(block: Block, change: Callable[[str], list[str] | None]) -> Iterator[Block]:
    """For each statement that `change` gives others for, the block with those in its place."""

    def variants(statements: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        for index, statement in enumerate(statements):
            if (new := change(statement)) is not None:
                yield (*statements[:index], *new, *statements[index + 1 :])

    yield from (replace(block, statements=it) for it in variants(block.statements))
    for place in block.places:
        for statements in variants(place.statements):
            yield with_place(block, replace(place, statements=statements))


def definitions(block: Block, place: str) -> Iterator[list[str]]:
    own = (statement for it in block.places if it.name == place for statement in it.statements)
    for statement in [*block.statements, *own]:
        if statement.startswith("define "):
            yield statement.removeprefix("define ").split(" = ", 1)


def is_automaton(block: Block) -> bool:
    return block.kind.endswith("automaton")


def no_invariant(block: Block, _: Scope) -> Iterator[Block]:
    return with_statements(block, lambda it: [] if it.startswith("inv") else None)


def no_guard(block: Block, _: Scope) -> Iterator[Block]:
    for edge in block.edges:
        if edge.guard not in (None, OTHERWISE):
            yield with_edges(block, edge, replace(edge, guard=None))


def any_value(block: Block, _: Scope) -> Iterator[Block]:
    for edge in block.edges:
        for name in [it for it, _ in edge.updates if it[0] not in "ce"]:
            free = f"der({name}) == any" if edge.keyword == "flow" else f"{name} := any"
            updates = tuple((it, free if it == name else text) for it, text in edge.updates)
            yield with_edges(block, edge, replace(edge, updates=updates))


def one_more_edge(block: Block, scope: Scope) -> Iterator[Block]:
    for edge in block.edges:
        if edge.keyword != "flow" and edge.source.isupper() and block.kind != "mode":
            new = replace(edge, guard=None, urgent=False, updates=scope.updates())
            yield replace(with_edges(block, edge, edge, new), kind=block.kind.split()[-1])


def no_fallback(block: Block, _: Scope) -> Iterator[Block]:
    """An `otherwise` or an `ignore` goes, or says outright when it applies."""
    for edge in block.edges:
        if edge.guard == OTHERWISE and is_automaton(block):
            key = (edge.source, edge.action)
            rivals = [it for it in block.edges if (it.source, it.action) == key and it is not edge]
            guards = " or ".join(
                f"({it.guard or 'true'})" for it in rivals if it.guard != OTHERWISE
            )
            yield with_edges(block, edge, replace(edge, guard=f"not ({guards or 'false'})"))
    for statement in block.statements:
        if statement.startswith("ignore"):
            action, loops = statement.split()[1], []
            for place in block.places:
                own = [it for it in block.edges if (it.source, it.action) == (place.name, action)]
                taken = [f"({it.guard or 'true'})".replace(OTHERWISE, "true") for it in own]
                guard = f"not ({' or '.join(taken) or 'false'})"
                loops.append(Edge(place.name, place.name, guard, action=action))
            statements = tuple(it for it in block.statements if it != statement)
            yield Block("automaton", block.name, statements, block.places, (*block.edges, *loops))


def no_urgency(block: Block, _: Scope) -> Iterator[Block]:
    """An urgent edge may wait, or an invariant makes it urgent."""
    for edge in block.edges:
        if edge.urgent:
            relaxed = with_edges(block, edge, replace(edge, urgent=False))
            yield relaxed
            for place in block.places:
                if place.name == edge.source and edge.guard == "c >= 1":
                    yield with_place(
                        relaxed, replace(place, statements=(*place.statements, "inv c <= 1"))
                    )


def definition_restated(block: Block, _: Scope) -> Iterator[Block]:
    """An edge assigns what its target defines, or reads the old value of that definition."""
    for edge in block.edges:
        for name, value in definitions(block, edge.target):
            if not edge.writes(name):
                updates = [
                    (it, text.replace(f"{name}'", f"({value})")) for it, text in edge.updates
                ]
                updates += [(name, f"{name} := {value}")] * (tuple(updates) == edge.updates)
                yield with_edges(block, edge, replace(edge, updates=tuple(updates)))


def definition_forgotten(block: Block, _: Scope) -> Iterator[Block]:
    """A defined real moves at will, and silent edges let it jump."""
    for statement in block.statements:
        if statement.startswith("define y") and is_automaton(block):
            name = statement.split()[1]
            free = ((name, f"{name} := any"),)
            statements = [
                f"flow der({name}) == any" if it == statement else it for it in block.statements
            ]
            edges = [
                replace(it, updates=tuple(dict(it.updates + free).items())) for it in block.edges
            ]
            edges += [Edge(place.name, place.name, None, free) for place in block.places]
            yield Block("automaton", block.name, tuple(statements), block.places, tuple(edges))


def start_decided_early(block: Block, scope: Scope) -> Iterator[Block]:
    """The edge into a substructure notes how it is to start."""
    for place in block.places:
        first = place.nested.places[0].statements[0] if is_automaton(block) and place.nested else ""
        if place.nested and first.startswith("init "):
            note = ("note", f"note := {first.removeprefix('init ')}")
            places = [
                replace(it, statements=(start, *it.statements[1:]))
                for it, start in zip(
                    place.nested.places, ["init note", "init not note"], strict=True
                )
            ]
            statements = (*place.nested.statements, "input note: bool")
            nested = replace(
                place.nested,
                name=f"{place.nested.name}e",
                statements=statements,
                places=tuple(places),
            )
            edges = [
                replace(it, updates=(*it.updates, note)) if it.target == place.name else it
                for it in block.edges
            ]
            changed = replace(
                block, statements=(*block.statements, "var note: bool = false"), edges=tuple(edges)
            )
            yield with_place(changed, replace(place, nested=nested))


def other_update(block: Block, scope: Scope) -> Iterator[Block]:
    for edge in block.edges:
        if edge.keyword != "flow" and edge.source.isupper() and block.kind != "mode":
            yield with_edges(block, edge, replace(edge, updates=scope.updates()))


def inside(block: Block, scope: Scope) -> Iterator[Block]:
    for place in block.places:
        if place.nested:
            declared = " ".join(place.nested.statements)
            inner = replace(scope, outputs=[it for it in scope.outputs if f" {it}:" in declared])
            yield with_place(block, replace(place, nested=changed(place.nested, inner)))


CHANGES: dict[Change, int] = {
    no_invariant: 4,
    no_guard: 2,
    any_value: 1,
    one_more_edge: 1,
    no_fallback: 5,
    no_urgency: 4,
    definition_restated: 6,
    definition_forgotten: 3,
    start_decided_early: 8,
    other_update: 1,
    inside: 4,
}


def changed(block: Block, scope: Scope) -> Block:
    options = {change: found for change in CHANGES if (found := list(change(block, scope)))}
    if options:
        (change,) = scope.dice.choices(list(options), [CHANGES[it] for it in options])
        block = scope.dice.choice(options[change])
    return replace(block, name=f"{block.name}c")
