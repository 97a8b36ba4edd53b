"""Times the language server on the large model, and prints the tables of docs/performance.md.

Usage, in tests/: python -m benchmarks.latency PROGRAM [EDITS]
"""

import os
import queue
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

from support import PATIENCE
from support.cli import Hybrid
from support.large import UNITS, large_model
from support.lsp import Document, Server
from support.processes import workers

# A place in the text, what is there, and what it becomes.
Edit = tuple[int, str, str]

# No verifier decides this soon, so the workers stay busy.
ENDLESS = """automaton Lorenz(r) {
  output x, y, z: real in [1, 1.1];
  flow der(x) == 10 * (y - x), der(y) == x * (r - z) - y, der(z) == x * y - 8 / 3 * z;
}
""" + "".join(f"check c{n}: Lorenz({28 + n}) always x < {25 + n} within 500;\n" for n in range(64))


class Arrivals(list[Any]):
    """Keeps when diagnostics arrive, and no message."""

    def __init__(self) -> None:
        self.times: queue.Queue[tuple[str, int, float]] = queue.Queue()

    def append(self, message: Any) -> None:
        if message["method"] == "textDocument/publishDiagnostics":
            params = message["params"]
            self.times.put((params["uri"], params.get("version"), time.perf_counter()))


class TimedServer(Server):
    sent = 0.0

    def __init__(self, hybrid: Hybrid) -> None:
        super().__init__(hybrid, verifyOn="manual", timeout=3600)
        self.received = self.arrivals = Arrivals()

    def write(self, data: bytes) -> None:
        if b'"method"' in data:
            self.sent = time.perf_counter()
        super().write(data)

    def until_diagnostics(self, document: Document) -> float:
        """The milliseconds since the last message was sent."""
        while True:
            uri, version, arrived = self.arrivals.times.get(timeout=PATIENCE)
            if (uri, version) == (document.uri, document.version):
                return 1000 * (arrived - self.sent)

    def megabytes(self) -> float:
        return float(psutil.Process(self.process.pid).memory_info().rss / 1e6)


def typed(text: str, after: str, addition: str) -> Iterator[Edit]:
    """One key at a time, and then the whole is deleted."""
    start = text.index(after) + len(after)
    yield from ((start + index, "", key) for index, key in enumerate(addition))
    yield start, addition, ""


def toggled(text: str, after: str, old: str, new: str) -> Iterator[Edit]:
    start = text.index(old, text.index(after))
    yield from [(start, old, new), (start, new, old)]


KINDS: dict[str, Callable[[str, int], Iterator[Edit]]] = {
    "typing a statement": lambda text, unit: typed(
        text, f"inv level <= LIMIT_{unit}; }}", "\n  edge Full -> Full when level > 1;"
    ),
    "typing a composition": lambda text, unit: typed(
        text, f"Gear_{unit}(30, 120)", f" + Gear_{unit}(120, 200)"
    ),
    "typing a comment": lambda text, _: typed(text, "SAMPLING = 2;", " // in seconds"),
    "changing an entry condition": lambda text, unit: toggled(
        text, f"component Gear_{unit}(", "speed < to", "speed <= to"
    ),
    "typing in the name of a block that 600 compositions use": lambda text, _: typed(
        text, "automaton Sensor", "Unit"
    ),
    "changing a block that 600 compositions use": lambda text, _: toggled(
        text, "define reading", "0.01", "0.02"
    ),
}


def latencies(server: TimedServer, document: Document, kind: str, count: int) -> list[float]:
    times: list[float] = []
    while len(times) < count:
        for start, old, new in KINDS[kind](document.text, random.randrange(UNITS)):
            document.splice(start, start + len(old), new)
            times.append(server.until_diagnostics(document))
    return times


def summary(times: list[float]) -> str:
    return f"{statistics.median(times):.1f} | {statistics.quantiles(times, n=20)[-1]:.1f}"


def time_edits(server: TimedServer, document: Document) -> None:
    idle = {kind: latencies(server, document, kind, 200) for kind in KINDS}
    jobs = server.open("endless.hyb", ENDLESS)
    jobs.execute("hybrid.verify")
    busy = {kind: latencies(server, document, kind, 200) for kind in KINDS}
    running = len(workers(server.process.pid))
    jobs.close()
    print(f"\n| Edit | Median | 95% | Median, {running} jobs | 95%, {running} jobs |")
    print("|---|---|---|---|---|")
    for kind in KINDS:
        print(f"| {kind} | {summary(idle[kind])} | {summary(busy[kind])} |")


def time_requests(server: TimedServer, document: Document) -> None:
    more = {"newName": "height", "context": {"includeDeclaration": True}}
    at = {**document.id, "position": document.range_of("level >= LIMIT_100")["start"]}
    whole = {
        "range": document.range_of(document.text),
        "options": {"tabSize": 2, "insertSpaces": True},
    }
    requests = dict.fromkeys(["completion", "hover", "definition", "documentHighlight"], at)
    requests |= dict.fromkeys(["references", "rename"], at | more)
    requests |= dict.fromkeys(
        ["semanticTokens/full", "inlayHint", "documentSymbol", "formatting"], document.id | whole
    )
    print("\n| Request | Median | 95% |\n|---|---|---|")
    for method, params in requests.items():
        times = []
        for _ in range(20):
            server.request(f"textDocument/{method}", params)
            times.append(1000 * (time.perf_counter() - server.sent))
        print(f"| `{method}` | {summary(times)} |")


def weigh(server: TimedServer, document: Document, edits: int) -> None:
    sizes = [server.megabytes()]
    for _ in range(5):
        for kind in KINDS:
            latencies(server, document, kind, edits // 5 // len(KINDS))
        sizes.append(server.megabytes())
    print(f"\nResident MB over {edits} more edits: " + ", ".join(f"{size:.0f}" for size in sizes))


def main(program: str, edits: str = "10000") -> None:
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HYBRID_CACHE"] = f"{folder}/cache"
        server = TimedServer(Hybrid(Path(program).resolve(), Path(folder)))
        try:
            document = server.open("large.hyb", large_model())
            lines, cold = document.text.count("\n"), server.until_diagnostics(document)
            print(f"{lines} lines; times in ms. Opening the file: {cold:.0f}")
            time_edits(server, document)
            time_requests(server, document)
            weigh(server, document, int(edits))
        finally:
            server.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
