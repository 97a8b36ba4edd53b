"""The server survives each of these, with no stale verdict and no orphan."""

import random

import pytest

from support import EXAMPLES, until
from support.models import ENDLESS, PROVED, RAMP
from support.processes import wait_for_end, wait_for_worker


def test_a_killed_worker_is_tried_again_on_save(server):
    document = server.open("a.hyb", ENDLESS)
    wait_for_worker(server.process.pid).kill()
    document.wait_for("? unknown · the verifier's process ended")
    document.save()
    assert document.shows("running…")


def test_a_worker_that_runs_out_of_memory(start_server):
    start_server(memory=1).open("a.hyb", ENDLESS).wait_for("? unknown · the memory limit")


def test_workers_end_when_the_server_is_killed(server):
    server.open("a.hyb", ENDLESS)
    worker = wait_for_worker(server.process.pid)
    until(lambda: server.params_of("$/progress"))
    server.process.kill()
    wait_for_end(worker)


def framed(body):
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


def test_malformed_messages_are_passed_over(server):
    document = server.open("a.hyb", RAMP + PROVED)
    for garbage in [
        framed(b"{not json"),
        framed(b""),
        framed(b"[1, 2]"),
        framed(b'"\xff\xfe"'),
        framed(b"[" * 5000),
        framed(b'{"jsonrpc": "2.0", "id": 77777, "result": 1}'),
        framed(b'{"jsonrpc": "2.0", "method": "textDocument/didChange", "params": 3}'),
        b"Content-Length: many\r\n\r\n",
        b"Content-Length: 99999999999999\r\n\r\n",
        b"no header at all",
    ]:
        server.write(garbage)
        document.wait_for("✓ proved")
    server.write(framed(b'{"id": "odd", "method": 5}'))
    assert server.answer("odd")["error"]["code"] == -32600
    assert server.call("textDocument/hover", {"position": "here"})["error"]["code"] == -32602
    assert server.call("no/such/method", {})["error"]["code"] == -32601
    assert (
        "no command"
        in server.call("workspace/executeCommand", {"command": "x"})["error"]["message"]
    )


def test_an_import_that_is_deleted_and_comes_back(server, hybrid):
    plant = hybrid.write("plant.hyb", RAMP)
    main = server.open("main.hyb", 'import "plant.hyb";\n' + PROVED)
    main.wait_for("✓ proved")
    plant.unlink()
    assert main.shows("stale")
    assert "cannot import" in main.wait_for_codes("unknown-name")[0]["message"]
    plant.write_text(RAMP.replace("x <= top", "x <= top + 1"))
    server.notify(
        "workspace/didChangeWatchedFiles", {"changes": [{"uri": plant.as_uri(), "type": 1}]}
    )
    main.wait_for("✗ refuted")


def test_files_that_import_each_other(server, hybrid):
    hybrid.write("plant.hyb", 'import "main.hyb"; import "plant.hyb";\n' + RAMP)
    server.open("main.hyb", 'import "plant.hyb";\n' + PROVED).wait_for("✓ proved")


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.hyb")))
def test_after_a_storm_of_edits_the_diagnostics_are_those_of_a_fresh_check(
    start_server, hybrid, example
):
    for path in EXAMPLES.glob("*.hyb"):
        hybrid.write(path.name, path.read_bytes())
    server = start_server(verifyOn="manual")
    document = server.open(example, original := (EXAMPLES / example).read_text())
    dice = random.Random(example)
    words = ["", "", "\n", "}", "{", ";", "/*", "*/", "😀", *dice.sample(original.split(), 20)]
    for _ in range(4):
        for _ in range(25):
            start = dice.randrange(len(document.text))
            end = min(start + dice.randrange(8), len(document.text))
            old, new = document.text[start:end], dice.choice(words)
            document.splice(start, end, new)
            if dice.random() < 0.2:
                document.titles()
            if dice.random() < 0.9:
                document.splice(start, start + len(new), old)
        hybrid.write(example, document.text)
        fresh = hybrid.json("check", example)["diagnostics"]
        shown = document.diagnostics()
        assert [
            (d["range"]["start"]["line"] + 1, d["message"].split("\nhelp: ")[0]) for d in shown
        ] == [(d["line"], d["message"]) for d in fresh if d["file"] == example]
    assert not server.params_of("window/showMessage")
    assert not any("has a bug" in str(params) for params in server.received)
