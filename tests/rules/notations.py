"""A random block of each notation."""

from dataclasses import replace

from rules.blocks import OTHERWISE, Block, Edge, Place
from rules.scope import Scope


def behaviour(scope: Scope, defines: float) -> tuple[str, ...]:
    """What a location or a submode says of the part's real, and how long it lasts."""
    dice, real = scope.dice, scope.own("y")
    found = [
        *dice.maybe(0.15, f"inv {scope.limit()}"),
        *dice.maybe(0.15 * scope.is_timed, "inv c <= 1"),
    ]
    if real and real not in scope.defined:
        found.append(scope.definition(real) if dice.chance(defines) else f"flow {scope.rate(real)}")
    return tuple(found)


def everywhere(scope: Scope) -> tuple[str, ...]:
    scope.defined = {it for it in scope.outputs if it[0] in "yb" and scope.dice.chance(0.35)}
    return (*scope.declarations(), *map(scope.definition, sorted(scope.defined)))


def automaton_edges(scope: Scope, places: list[Place]) -> tuple[Edge, ...]:
    dice, edges = scope.dice, []
    number, real = scope.own("x"), scope.own("y")
    for action in [*scope.actions, *dice.maybe(0.6, None), *dice.maybe(0.3, *scope.actions)]:
        source, target = dice.choice([places[0], *places]), dice.choice([*places, places[-1]])
        guard = scope.condition() if dice.chance(0.4) else None
        edge = Edge(source.name, target.name, guard, scope.updates(), action, dice.chance(0.12))
        if edge.urgent and scope.is_timed:
            edge = replace(
                edge, guard="c >= 1", updates=tuple((dict(edge.updates) | {"c": "c := 0"}).items())
            )
        if real and scope.types[f"{number}"] == "discrete real" and dice.chance(0.2):
            edge = replace(edge, updates=((f"{number}", f"{number}' == {real}'"),))
        edges.append(edge)
        if dice.chance(0.3):
            edges.append(
                Edge(source.name, dice.choice(places).name, OTHERWISE, scope.updates(), action)
            )
    return tuple(edges)


def substructure(scope: Scope) -> Block:
    dice = scope.dice
    inner = replace(scope, outputs=[f"x{scope.index}"], actions={})
    test = inner.atom(inner.inputs)
    starts = dice.choice(
        [(f"init {test}", f"init not ({test})"), ("init", "init"), ("init", "final")]
    )
    places = (
        Place("P", (starts[0], *dice.maybe(0.5, "final"))),
        Place("Q", (*dict.fromkeys([starts[1], "final"]),)),
    )
    edges = tuple(
        Edge(it, "Q", None, inner.updates(0.9), urgent=it == "P" and dice.chance(0.2))
        for it in "PQ"
    )
    return Block("automaton", f"Inner{scope.index}", inner.declarations(False), places, edges)


def automaton(scope: Scope) -> Block:
    dice = scope.dice
    received = [name for name, direction in scope.actions.items() if direction == "input"]
    ignored = [*received, *dice.maybe(0.2 * ("a" in scope.actions), "a")]
    statements = (
        *everywhere(scope),
        *dice.maybe(0.3, f"inv {scope.limit()}"),
        *(f"ignore {name}" for name in ignored),
    )
    places = [Place("A", ("init", *behaviour(scope, 0.1)))]
    if dice.chance(0.75):
        nested = substructure(scope) if dice.chance(0.2) else None
        places.append(Place("B", behaviour(scope, 0.7), nested))
    edges = automaton_edges(scope, places)
    kind = "deterministic automaton" if len(edges) == 1 else "automaton"
    return Block(kind, f"Part{scope.index}", statements, tuple(places), edges)


def from_point(scope: Scope, source: str, targets: list[str]) -> list[Edge]:
    """Edges that cover every state, as those from a named point must."""
    options: list[list[str | None]] = [[None], [scope.condition(), OTHERWISE]]
    guards = scope.dice.choice(options)
    return [Edge(source, scope.dice.choice(targets), it, scope.updates(0.5)) for it in guards]


def from_rest(scope: Scope, source: str, target: str) -> Edge:
    guard = scope.condition() if scope.dice.chance(0.5) else None
    return Edge(source, target, guard, scope.updates())


def mode(scope: Scope) -> Block:
    dice = scope.dice
    scope = replace(scope, outputs=[it for it in scope.outputs if it not in ("t", *scope.defined)])
    places = tuple(Place(name, behaviour(scope, 0.3)) for name in dice.choice(["P", "PQ"]))
    names = [place.name for place in places]
    edges = [*from_point(scope, "go", names), from_rest(scope, names[-1], "done")]
    edges += dice.maybe(0.5, from_rest(scope, "P", names[-1]))
    edges += dice.maybe(0.3, Edge("default", "P"))
    statements = (*scope.declarations(False), "entry go", "exit done")
    return Block("mode", f"Inner{scope.index}", statements, places, tuple(edges))


def agent(scope: Scope) -> Block:
    dice = scope.dice
    statements = (*everywhere(scope), *dice.maybe(0.1, f"init {scope.limit()}"))
    if dice.chance(0.12):
        return Block("agent", f"Part{scope.index}", (*statements, *behaviour(scope, 0)))
    nested = mode(scope) if dice.chance(0.7) else None
    places = (
        Place("A", behaviour(scope, 0.2)),
        Place("B", () if nested else behaviour(scope, 0.5), nested),
    )
    entry = "B.go" if nested else "B"
    edges = [*from_point(scope, "start", ["A", "A", entry]), from_rest(scope, "A", entry)]
    edges += from_point(scope, "B.done", ["A", entry]) if nested else []
    edges += dice.maybe(0.4, from_rest(scope, "B", "A"), from_rest(scope, "A", "B"))
    return Block("agent", f"Part{scope.index}", statements, places, tuple(edges))


def component(scope: Scope, name: str, entry: str, exit: str) -> Block:
    """It awaits only earlier parts, so there is no circle."""
    dice, real = scope.dice, scope.own("y")
    earlier = [it for it in scope.inputs if it == "u" or int(it[1]) < scope.index]
    awaited = [f"{it}?" if it[0] == "e" else f"{it}' >= 1" for it in earlier if it[0] in "exyu"]
    first = [
        (it, f"{it} := {({'b': 'false', 'g': 'Low'}).get(it[0], 0)}")
        for it in scope.outputs
        if it[0] != "e"
    ]
    edges = [Edge(entry, "A", None, (*first, *[("c", "c := 0")] * scope.is_timed), keyword="jump")]
    places = dice.choice(["A", "AB"])
    for place in places:
        limits = [None, None, scope.limit(), *["c <= 1", "c < 2"] * scope.is_timed]
        rates = ((real, scope.rate(real)),) if real else ()
        edges += dice.maybe(0.9, Edge(place, place, dice.choice(limits), rates, keyword="flow"))
        edges.append(Edge(place, place, OTHERWISE, scope.updates(0.15), keyword="jump"))
    for _ in range(dice.randint(1, 2)):
        guard = dice.choice([scope.condition(), scope.condition(), *awaited])
        target = dice.choice([*places * 2, exit])
        edges.append(Edge(dice.choice(places), target, guard, scope.updates(), keyword="jump"))
    statements = (*scope.declarations(False), f"entry {entry}", f"exit {exit}")
    return Block("component", name, statements, tuple(map(Place, places)), tuple(edges))
