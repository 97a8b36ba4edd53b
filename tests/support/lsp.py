"""A small client of the language server."""

import itertools
import json
import subprocess
import threading
from pathlib import Path
from typing import Any

from support import PATIENCE, until
from support.cli import Hybrid

CAPABILITIES = {
    "workspace": {"codeLens": {"refreshSupport": True}},
    "window": {"workDoneProgress": True, "showDocument": {"support": True}},
    "experimental": {"hybridChecks": True},
}


class Server:
    def __init__(
        self, hybrid: Hybrid, capabilities: Any = CAPABILITIES, root: Any = None, **settings: Any
    ) -> None:
        """`root` has the members of `initialize` that name the workspace."""
        self.hybrid = hybrid
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([hybrid.program, "lsp", "--stdio"], stdin=pipe, stdout=pipe)
        # The server's notifications and requests, in order.
        self.received: list[Any] = []
        # What `workspace/configuration` is answered with.
        self.configuration: Any = None
        self._answers: dict[Any, Any] = {}
        self._ids = itertools.count(1)
        self._writing = threading.Lock()
        self._answered = threading.Condition()
        threading.Thread(target=self._read, daemon=True).start()
        if root is None:
            root = {"workspaceFolders": [{"uri": hybrid.folder.as_uri(), "name": "models"}]}
        params = {"capabilities": capabilities, "initializationOptions": settings, **root}
        self.capabilities = self.request("initialize", params)["capabilities"]
        self.notify("initialized", {})

    def _read(self) -> None:
        output = self.process.stdout
        assert output
        while header := output.readline():
            output.readline()
            message = json.loads(output.read(int(header.split(b":")[1])))
            if "method" not in message:
                with self._answered:
                    self._answers[message["id"]] = message
                    self._answered.notify_all()
                continue
            self.received.append(message)
            if "id" in message:
                asks = message["method"] == "workspace/configuration"
                self.send({"id": message["id"], "result": [self.configuration] if asks else None})

    def write(self, data: bytes) -> None:
        assert self.process.stdin
        with self._writing:
            if not self.process.stdin.closed:
                self.process.stdin.write(data)
                self.process.stdin.flush()

    def send(self, message: dict[str, Any]) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))

    def notify(self, method: str, params: Any) -> None:
        self.send({"method": method, "params": params})

    def answer(self, number: Any) -> Any:
        with self._answered:
            assert self._answered.wait_for(lambda: number in self._answers, PATIENCE)
            return self._answers.pop(number)

    def call(self, method: str, params: Any = None) -> Any:
        """The whole response, which may be an error."""
        number = next(self._ids)
        self.send({"id": number, "method": method} | ({} if params is None else {"params": params}))
        return self.answer(number)

    def request(self, method: str, params: Any = None) -> Any:
        response = self.call(method, params)
        assert "error" not in response, response
        return response["result"]

    def params_of(self, method: str) -> list[Any]:
        return [message.get("params") for message in self.received if message["method"] == method]

    def open(self, name: str, text: str) -> "Document":
        return Document(self, self.hybrid.write(name, text), text)

    def states(self, uri: str) -> list[str]:
        """Of a document's checks, as the server last told them unasked."""
        told = [params for params in self.params_of("hybrid/checks") if params["uri"] == uri]
        return [check["state"] for check in told[-1]["checks"]] if told else []

    def wait_for_states(self, uri: str, *states: str) -> None:
        until(lambda: tuple(self.states(uri)) == states, lambda: self.states(uri))

    def close(self) -> None:
        assert self.process.stdin
        with self._writing:
            self.process.stdin.close()
        self.process.wait(PATIENCE)


class Document:
    """An open file. Its positions count UTF-16 units."""

    def __init__(self, server: Server, path: Path, text: str) -> None:
        self.server, self.path, self.text, self.version = server, path, text, 1
        self.uri = path.as_uri()
        self.id = {"textDocument": {"uri": self.uri}}
        item = {"uri": self.uri, "languageId": "hybrid", "version": 1, "text": text}
        server.notify("textDocument/didOpen", {"textDocument": item})

    def position(self, index: int) -> dict[str, int]:
        lines = self.text[:index].split("\n")
        return {"line": len(lines) - 1, "character": len(lines[-1].encode("utf-16-le")) // 2}

    def range_of(self, text: str) -> dict[str, Any]:
        start = self.text.index(text)
        return {"start": self.position(start), "end": self.position(start + len(text))}

    def splice(self, start: int, end: int, new: str) -> None:
        change = {"range": {"start": self.position(start), "end": self.position(end)}, "text": new}
        self.text, self.version = self.text[:start] + new + self.text[end:], self.version + 1
        document = {"uri": self.uri, "version": self.version}
        params = {"textDocument": document, "contentChanges": [change]}
        self.server.notify("textDocument/didChange", params)

    def replace(self, old: str, new: str) -> None:
        start = self.text.index(old)
        self.splice(start, start + len(old), new)

    def save(self) -> None:
        self.path.write_text(self.text)
        self.server.notify("textDocument/didSave", self.id)

    def close(self) -> None:
        self.server.notify("textDocument/didClose", self.id)

    def at(self, method: str, text: str, **more: Any) -> Any:
        """A `textDocument/` request at the first place that has this text."""
        params = {**self.id, "position": self.range_of(text)["start"], **more}
        return self.server.request(f"textDocument/{method}", params)

    def actions(self, text: str) -> list[Any]:
        params = {**self.id, "range": self.range_of(text), "context": {"diagnostics": []}}
        return list(self.server.request("textDocument/codeAction", params))

    def execute(self, command: str, *names: str) -> None:
        params = {"command": command, "arguments": [self.uri, *names]}
        self.server.request("workspace/executeCommand", params)

    def titles(self) -> list[str]:
        lenses = self.server.request("textDocument/codeLens", self.id)
        return [lens["command"]["title"] for lens in lenses]

    def shows(self, *beginnings: str) -> bool:
        titles = self.titles()
        return len(titles) == len(beginnings) and all(map(str.startswith, titles, beginnings))

    def wait_for(self, *beginnings: str) -> None:
        until(lambda: self.shows(*beginnings), self.titles)

    def diagnostics(self) -> list[Any]:
        """The latest for the present version."""

        def latest() -> Any:
            published = self.server.params_of("textDocument/publishDiagnostics")
            own = [params for params in published if params["uri"] == self.uri]
            return own[-1] if own and own[-1].get("version") == self.version else None

        return list(until(latest)["diagnostics"])

    def wait_for_codes(self, *codes: str) -> list[Any]:
        until(lambda: tuple(d["code"] for d in self.diagnostics()) == codes, self.diagnostics)
        return self.diagnostics()
