"""Verdicts, staleness and jobs, through the protocol."""

from pathlib import Path
from urllib.parse import unquote, urlparse

from support import PATIENCE, until
from support.models import ENDLESS, PROVED, RAMP, REFUTED
from support.processes import wait_for_end, wait_for_worker, workers


def test_verdicts_are_lenses_diagnostics_and_hovers(server):
    expected = REFUTED.replace("stays_up", "known").replace(";", " expect refuted;")
    document = server.open("a.hyb", RAMP + PROVED + REFUTED + expected)
    document.wait_for("✓ proved · ", "✗ refuted · show counterexample", "✗ refuted")
    diagnostics = document.wait_for_codes("proved", "refuted", "refuted")
    assert [diagnostic["severity"] for diagnostic in diagnostics] == [4, 1, 4]
    assert diagnostics[0]["range"] == document.range_of("safe")
    assert "x: 0 → 2" in document.at("hover", "stays_up")["contents"]["value"]
    assert server.params_of("workspace/codeLens/refresh")


def test_a_verdict_belongs_to_its_text(server):
    document = server.open("a.hyb", RAMP + PROVED)
    document.wait_for("✓ proved")
    document.replace("automaton", "// 😀\nconst unrelated = 1;\nautomaton  ")
    assert document.shows("✓ proved")
    document.replace("Ramp(2)", "Ramp(3)")
    assert document.shows("stale")
    assert document.diagnostics() == []
    document.save()
    document.wait_for("✗ refuted")
    document.replace("Ramp(3)", "Ramp(2)")
    assert document.shows("✓ proved")


def test_text_that_no_longer_parses_is_stale_and_the_rest_is_not(server):
    other = RAMP.replace("Ramp", "Other") + "check other: Other(1) always x <= 1;"
    document = server.open("a.hyb", RAMP + PROVED + other)
    document.wait_for("✓ proved", "✓ proved")
    document.replace("x >= top;", "x >=")
    assert document.shows("stale · fix the errors first", "✓ proved")
    document.wait_for_codes("syntax", "proved")


def test_imports_see_unsaved_text(server):
    plant = server.open("plant.hyb", RAMP)
    main = server.open("main.hyb", 'import "plant.hyb";\n' + PROVED)
    main.wait_for("✓ proved")
    plant.replace("x <= top", "x <= top + 1")
    assert main.shows("stale")
    plant.close()
    assert main.shows("✓ proved")


def test_saving_an_import_verifies_its_importers(server):
    plant = server.open("plant.hyb", RAMP)
    main = server.open("main.hyb", 'import "plant.hyb";\n' + PROVED)
    main.wait_for("✓ proved")
    plant.replace("x <= top", "x <= top + 1")
    plant.save()
    main.wait_for("✗ refuted")


def test_columns_count_the_units_that_were_agreed(start_server):
    for encodings, column in [(["utf-16"], 19), (["utf-8", "utf-16"], 22)]:
        server = start_server({"general": {"positionEncodings": encodings}})
        [error] = server.open("a.hyb", "/* 😀 */ const α = b;").diagnostics()
        assert server.capabilities["positionEncoding"] == encodings[0]
        assert error["range"]["start"]["character"] == column


def test_an_edit_ends_the_job_for_the_old_text(server):
    document = server.open("a.hyb", ENDLESS)
    worker = wait_for_worker(server.process.pid)
    document.replace("automaton", "// a comment\nautomaton")
    assert document.shows("running…")
    assert workers(server.process.pid) == [worker]
    document.replace("28", "29")
    assert document.shows("stale")
    wait_for_end(worker)


def test_code_actions_run_cancel_and_show(start_server):
    server = start_server(verifyOn="manual")
    document = server.open("a.hyb", ENDLESS + RAMP + REFUTED)
    assert document.shows("not run", "not run")

    def act(text, title):
        [action] = [a for a in document.actions(text) if a["title"].startswith(title)]
        server.request("workspace/executeCommand", action["command"])

    act("endless", "Verify `endless`")
    worker = wait_for_worker(server.process.pid)
    until(lambda: server.params_of("$/progress"))
    act("endless", "Cancel")
    wait_for_end(worker)
    until(lambda: server.params_of("$/progress")[-1]["value"]["kind"] == "end")

    act("stays_up", "Verify `stays_up`")
    document.wait_for("not run", "✗ refuted")
    act("stays_up", "Show the trace")
    [shown] = until(lambda: server.params_of("window/showDocument"))
    assert "Up -> Rest" in Path(unquote(urlparse(shown["uri"]).path)).read_text()


def test_verify_on_change_needs_no_save(start_server):
    document = start_server(verifyOn="change").open("a.hyb", RAMP + PROVED)
    document.replace("Ramp(2)", "Ramp(3)")
    document.wait_for("✗ refuted")


def test_settings_are_asked_for_and_a_bad_one_is_named(start_server):
    server = start_server({"workspace": {"configuration": True}})
    server.configuration = {"timeout": 0.1, "verifyOn": "sometimes"}
    server.notify("workspace/didChangeConfiguration", {"settings": None})
    assert "hybrid.verifyOn" in until(lambda: server.params_of("window/showMessage"))[0]["message"]
    [unknown] = server.open("a.hyb", ENDLESS).wait_for_codes("unknown")
    assert unknown["severity"] == 2


def test_an_unsaved_document_is_verified(server):
    item = {"uri": "untitled:Untitled-1", "languageId": "hybrid", "version": 1}
    server.notify("textDocument/didOpen", {"textDocument": item | {"text": RAMP + PROVED}})
    until(
        lambda: [
            c for c in server.params_of("hybrid/checks") if c["checks"][0]["state"] == "proved"
        ]
    )


def test_exit_ends_the_server_and_its_workers(server):
    server.open("a.hyb", ENDLESS)
    worker = wait_for_worker(server.process.pid)
    server.request("shutdown")
    server.send({"method": "exit"})
    assert server.process.wait(PATIENCE) == 0
    wait_for_end(worker)
