"""The language features over the protocol. Their cases are in server/ide/tests."""

import pytest

from support import until
from support.large import large_model

TANK = """/// Holds 𝔴ater.
automaton Tank(area) { /* 𝔴 */ output level: real = 1; flow der(level) == 1 / area; }
"""
LOOP = """import "tank.hyb";
const AREA = 1 / 4;
automaton Sensor {
  /* 𝔴 */ input level: real;
  inv level > 0;
}
system Loop = Tank(AREA + 1) || Sensor;
"""
RICH = {
    "workspace": {
        "workspaceEdit": {"documentChanges": True},
        "semanticTokens": {"refreshSupport": True},
        "inlayHint": {"refreshSupport": True},
    },
    "textDocument": {
        "completion": {"completionItem": {"snippetSupport": True}},
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": True},
        "signatureHelp": {
            "signatureInformation": {"parameterInformation": {"labelOffsetSupport": True}}
        },
    },
}


@pytest.fixture
def rich(start_server):
    return start_server(RICH)


@pytest.fixture
def loop(rich):
    rich.hybrid.write("tank.hyb", TANK)
    return rich.open("loop.hyb", LOOP)


def whole(document, method, **more):
    return document.server.request(f"textDocument/{method}", {**document.id, **more})


def applied(text, edits):
    """For edits that count UTF-16 units."""
    units = text.encode("utf-16-le")
    lines = [len(line.encode("utf-16-le")) + 2 for line in text.split("\n")]

    def byte(position):
        return sum(lines[: position["line"]]) + 2 * position["character"]

    for edit in sorted(edits, key=lambda edit: byte(edit["range"]["start"]), reverse=True):
        start, end = byte(edit["range"]["start"]), byte(edit["range"]["end"])
        units = units[:start] + edit["newText"].encode("utf-16-le") + units[end:]
    return units.decode("utf-16-le")


def places(locations):
    return [(it["uri"].rsplit("/")[-1], it["range"]["start"]["line"]) for it in locations]


def test_navigation(loop):
    assert loop.at("definition", "level > 0")[0]["range"] == loop.range_of("level")
    assert places(loop.at("definition", "level")) == [("tank.hyb", 1)]
    assert places(loop.at("implementation", "level > 0")) == [("tank.hyb", 1)]
    assert places(loop.at("definition", "tank.hyb")) == [("tank.hyb", 0)]
    assert loop.at("typeDefinition", "level") == []
    uses = loop.at("references", "level", context={"includeDeclaration": False})
    assert places(uses) == [("loop.hyb", 4), ("tank.hyb", 1)]
    assert [it["kind"] for it in loop.at("documentHighlight", "level")] == [1, 2]


def test_the_call_hierarchy(loop):
    [tank] = loop.at("prepareCallHierarchy", "Tank")
    [user] = loop.server.request("callHierarchy/incomingCalls", {"item": tank})
    assert (user["from"]["name"], user["fromRanges"]) == ("Loop", [loop.range_of("Tank")])
    parts = loop.server.request("callHierarchy/outgoingCalls", {"item": user["from"]})
    assert [part["to"]["name"] for part in parts] == ["Tank", "Sensor"]


def test_hover_and_signature_help(loop):
    assert "Holds 𝔴ater." in loop.at("hover", "Tank")["contents"]["value"]
    assert "= 0.25" in loop.at("hover", "AREA + 1")["contents"]["value"]
    [signature] = loop.at("signatureHelp", "AREA + 1")["signatures"]
    assert (signature["label"], signature["parameters"]) == (
        "automaton Tank(area)",
        [{"label": [15, 19]}],
    )


@pytest.mark.parametrize(("capabilities", "text"), [(RICH, "Tank(${1:area})"), ({}, "Tank")])
def test_completion_imports_from_a_file_that_is_not_open(start_server, capabilities, text):
    server = start_server(capabilities)
    server.hybrid.write("parts/tank.hyb", TANK)
    document = server.open("new.hyb", "system S = Ta;")
    [item] = document.at("completion", ";")
    edited = applied(document.text, [item["textEdit"], *item["additionalTextEdits"]])
    assert edited == f'import "parts/tank.hyb";\n\nsystem S = {text};'


def test_rename_reaches_importers_that_are_not_open(rich):
    rich.hybrid.write("deep/loop.hyb", LOOP.replace("tank.hyb", "../tank.hyb"))
    rich.hybrid.write("stranger.hyb", TANK)
    tank = rich.open("tank.hyb", TANK)
    assert tank.at("prepareRename", "level") == tank.range_of("level")
    far, own = tank.at("rename", "level", newName="höhe")["documentChanges"]
    assert (far["textDocument"]["version"], own["textDocument"]["version"]) == (None, 1)
    assert applied(LOOP, far["edits"]) == LOOP.replace("level", "höhe")
    assert applied(TANK, own["edits"]) == TANK.replace("level", "höhe")


def test_rename_reads_a_file_again_when_it_has_changed(rich):
    rich.hybrid.write("loop.hyb", LOOP)
    tank = rich.open("tank.hyb", TANK)
    tank.at("hover", "level")
    rich.hybrid.write("loop.hyb", f"\n\n{LOOP}")
    far, _ = tank.at("rename", "level", newName="h")["documentChanges"]
    assert applied(f"\n\n{LOOP}", far["edits"]) == f"\n\n{LOOP}".replace("level", "h")


def test_a_refused_rename_says_why(loop):
    params = {**loop.id, "position": loop.range_of("level")["start"], "newName": "area"}
    error = loop.server.call("textDocument/rename", params)["error"]
    assert "clash with the parameter `area` at tank.hyb:2" in error["message"]


def test_imports_follow_a_moved_file(loop):
    old, new = (loop.path.parent / name for name in ["tank.hyb", "a b/tank.hyb"])
    files = [{"oldUri": old.as_uri(), "newUri": new.as_uri()}]
    [change] = loop.server.request("workspace/willRenameFiles", {"files": files})["documentChanges"]
    assert applied(LOOP, change["edits"]).startswith('import "a b/tank.hyb";')


@pytest.mark.parametrize(
    ("text", "cursor", "code"),
    [("system S = Tank(1);", "Tank", "unknown-name"), ("const a = 1 ≤ 2;", "const", "syntax")],
)
def test_a_quick_fix_makes_its_diagnostic_go(server, text, cursor, code):
    server.hybrid.write("tank.hyb", TANK)
    document = server.open("new.hyb", text)
    diagnostics = document.wait_for_codes(code)
    [fix] = [action for action in document.actions(cursor) if action.get("kind") == "quickfix"]
    assert (fix["diagnostics"], fix["isPreferred"]) == (diagnostics, True)
    document.replace(text, applied(text, fix["edit"]["changes"][document.uri]))
    document.wait_for_codes()


def test_formatting(server):
    document = server.open("a.hyb", "/* 𝔴 */const a=1;\nconst b=2;")
    options = {"options": {"tabSize": 8, "insertSpaces": False}}
    edits = whole(document, "formatting", **options)
    assert applied(document.text, edits) == "/* 𝔴 */ const a = 1;\nconst b = 2;\n"
    edits = whole(document, "rangeFormatting", range=document.range_of("b=2"), **options)
    assert applied(document.text, edits) == "/* 𝔴 */const a=1;\nconst b = 2;"
    document.replace("2", "")
    assert whole(document, "formatting", **options) is None


def test_structure(loop, server):
    assert whole(loop, "documentSymbol")[1]["children"][0]["selectionRange"] == loop.range_of(
        "level"
    )
    flat = whole(server.open("loop.hyb", LOOP), "documentSymbol")
    assert (flat[2]["name"], flat[2]["containerName"]) == ("level", "Sensor")
    found = loop.server.request("workspace/symbol", {"query": "tnk"})
    assert places(symbol["location"] for symbol in found) == [("tank.hyb", 1)]
    assert whole(loop, "foldingRange") == [{"startLine": 2, "endLine": 4}]
    [selection] = whole(loop, "selectionRange", positions=[loop.range_of("> 0")["start"]])
    assert selection["parent"]["range"] == loop.range_of("level > 0")
    [link] = whole(loop, "documentLink")
    assert (link["range"], link["target"]) == (
        loop.range_of("tank.hyb"),
        loop.uri.replace("loop.hyb", "tank.hyb"),
    )


def test_semantic_tokens_and_inlay_hints(loop):
    legend = loop.server.capabilities["semanticTokensProvider"]["legend"]
    data = whole(loop, "semanticTokens/full")["data"]
    assert data[10:13] == [1, loop.range_of("level")["start"]["character"], 5]
    assert (legend["tokenTypes"][data[13]], data[14]) == ("property", 0b101)
    assert len(whole(loop, "semanticTokens/range", range=loop.range_of("Loop"))["data"]) == 4 * 5
    hints = whole(loop, "inlayHint", range=loop.range_of(LOOP))
    assert [hint["label"] for hint in hints] == ["= 0.25", "area:"]


def test_an_edit_of_an_import_refreshes_its_importers(loop):
    loop.diagnostics()
    loop.server.open("tank.hyb", TANK).replace("(area)", "(size)")
    until(lambda: loop.server.params_of("workspace/inlayHint/refresh"))
    until(lambda: loop.server.params_of("workspace/semanticTokens/refresh"))
    assert whole(loop, "inlayHint", range=loop.range_of(LOOP))[-1]["label"] == "size:"


def test_the_model_of_the_benchmark_is_large_and_sound(hybrid):
    model = large_model()
    assert model.count("\n") >= 10_000
    assert model.count("\nsystem ") == 1_000
    assert hybrid.json("check", hybrid.write("large.hyb", model))["diagnostics"] == []
