import json
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from support import ROOT
from support.cli import Hybrid
from support.lsp import Server


@pytest.fixture(scope="session")
def program(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The program that `HYBRID` names, or else a fresh debug build."""
    if given := os.environ.get("HYBRID"):
        return Path(given).resolve()
    command = ["cargo", "build", "--quiet", "--package", "hybrid", "--message-format", "json"]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    built = (json.loads(line).get("executable") for line in output.splitlines())
    # A copy, since `cargo install` moves the original away.
    return Path(shutil.copy(next(path for path in built if path), tmp_path_factory.mktemp("bin")))


@pytest.fixture
def hybrid(program: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Hybrid:
    """The program, in an empty folder and with an empty cache."""
    monkeypatch.setenv("HYBRID_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "models").mkdir()
    return Hybrid(program, tmp_path / "models")


@pytest.fixture
def caching_hybrid(
    hybrid: Hybrid, tmp_path_factory: pytest.TempPathFactory, monkeypatch: pytest.MonkeyPatch
) -> Hybrid:
    """With one cache for all tests, so that a check which several of them verify runs once."""
    monkeypatch.setenv("HYBRID_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    return hybrid


@pytest.fixture
def start_server(hybrid: Hybrid) -> Iterator[Callable[..., Server]]:
    started: list[Server] = []

    def start(*arguments, **settings):
        started.append(Server(hybrid, *arguments, **settings))
        return started[-1]

    yield start
    for server in started:
        server.close()


@pytest.fixture
def server(start_server: Callable[..., Server]) -> Server:
    return start_server()
