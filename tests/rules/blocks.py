"""The blocks of all notations as data, and their text."""

from collections.abc import Iterator
from dataclasses import dataclass

OTHERWISE = "otherwise"


@dataclass(frozen=True)
class Edge:
    source: str
    target: str
    guard: str | None = None
    # Each is the variable that is written, and the text that does it.
    updates: tuple[tuple[str, str], ...] = ()
    action: str | None = None
    urgent: bool = False
    keyword: str = "edge"

    def __str__(self) -> str:
        guard = self.guard and (OTHERWISE if self.guard == OTHERWISE else f"when {self.guard}")
        clauses = [
            f"{self.keyword} {self.source} -> {self.target}",
            self.urgent and "urgent",
            self.action and f"on {self.action}",
            guard,
            self.updates and "do " + ", ".join(text for _, text in self.updates),
        ]
        return " ".join(it for it in clauses if isinstance(it, str) and it) + ";"

    def writes(self, name: str) -> bool:
        return any(written == name for written, _ in self.updates)


@dataclass(frozen=True)
class Place:
    """A location, or a submode."""

    name: str
    statements: tuple[str, ...] = ()
    nested: "Block | None" = None

    def text(self, kind: str) -> str:
        body = "".join(f" {statement};" for statement in self.statements)
        if kind in ("agent", "mode"):
            inner = f"= {self.nested.name};" if self.nested else f"{{{body} }}" if body else ";"
            return f"submode {self.name} {inner}"
        body += f" contains {self.nested.name};" if self.nested else ""
        return f"location {self.name} {{{body} }}" if body else f"location {self.name};"


@dataclass(frozen=True)
class Block:
    kind: str
    name: str
    statements: tuple[str, ...]
    places: tuple[Place, ...] = ()
    edges: tuple[Edge, ...] = ()

    def __str__(self) -> str:
        lines = [f"{statement};" for statement in self.statements]
        lines += [place.text(self.kind) for place in self.places] + [*map(str, self.edges)]
        return f"{self.kind} {self.name} {{\n  " + "\n  ".join(lines) + "\n}\n"

    def with_nested(self) -> Iterator["Block"]:
        yield self
        for place in self.places:
            yield from place.nested.with_nested() if place.nested else ()
