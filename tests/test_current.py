"""A verdict follows the files, however they change and by whichever path they are reached."""

import json
import os

import pytest

from support import until
from support.lsp import Document
from support.models import OVERSHOOT, PROVED, RAMP, REFUTED


def importing(path):
    return f'import "{path}";\n{PROVED}'


def renamed_files(library):
    return set(library.at("rename", "Ramp", newName="Slope")["changes"])


def imports_after_move(server, old, new):
    files = [{"oldUri": old.as_uri(), "newUri": new.as_uri()}]
    edit = server.request("workspace/willRenameFiles", {"files": files}) or {"changes": {}}
    return {uri: [one["newText"] for one in edits] for uri, edits in edit["changes"].items()}


@pytest.fixture
def main(server, hybrid):
    """Proved, with its import in `parts/`."""
    hybrid.write("parts/lib.hyb", RAMP)
    document = server.open("main.hyb", importing("parts/lib.hyb"))
    server.wait_for_states(document.uri, "proved")
    return document


@pytest.fixture
def linked(hybrid):
    """`app` is a link to `real/app`. Only the library that `app/m.hyb` really imports is sound."""
    hybrid.write("real/app/m.hyb", importing("../lib.hyb"))
    hybrid.write("real/lib.hyb", RAMP)
    hybrid.write("lib.hyb", OVERSHOOT)
    (hybrid.folder / "app").symlink_to("real/app")
    return hybrid.folder


def test_a_change_on_disk_is_noticed_with_no_watcher_and_no_request(server, hybrid, main):
    library = hybrid.write("parts/lib.hyb", OVERSHOOT)
    server.wait_for_states(main.uri, "refuted")
    library.unlink()
    server.wait_for_states(main.uri, "stale")
    library.write_text(RAMP)
    server.wait_for_states(main.uri, "proved")


def test_a_change_that_keeps_the_size_and_the_time(server, hybrid, main):
    before = (hybrid.folder / "parts/lib.hyb").stat()
    library = hybrid.write("parts/lib.hyb", RAMP.replace("x <= top", "x <= 100"))
    os.utime(library, ns=(before.st_atime_ns, before.st_mtime_ns))
    main.wait_for("✗ refuted")


@pytest.mark.parametrize("how", ["deleted", "its folder is renamed"])
def test_an_open_import_that_leaves_the_disk_is_imported_no_more(server, hybrid, main, how):
    library = server.open("parts/lib.hyb", RAMP)
    assert main.shows("✓ proved")
    if how == "deleted":
        library.path.unlink()
    else:
        library.path.parent.rename(hybrid.folder / "other")
    server.wait_for_states(main.uri, "stale")
    assert "cannot import" in main.wait_for_codes("unknown-name")[0]["message"]
    library.path.parent.mkdir(exist_ok=True)
    library.save()
    server.wait_for_states(main.uri, "proved")


def test_an_import_that_was_never_saved_is_seen(server, hybrid):
    Document(server, hybrid.folder / "new.hyb", RAMP)
    server.open("main.hyb", importing("new.hyb")).wait_for("✓ proved")


def test_a_move_does_not_edit_what_is_still_open_at_an_old_path(server, hybrid):
    library = hybrid.write("lib.hyb", RAMP)
    old = server.open("old/m.hyb", importing("../lib.hyb"))
    old.wait_for("✓ proved")
    new = old.path.parent.rename(hybrid.folder / "new") / "m.hyb"
    edits = imports_after_move(server, library, hybrid.folder / "parts/lib.hyb")
    assert edits == {new.as_uri(): ["../parts/lib.hyb"]}
    files = [{"oldUri": old.path.parent.as_uri(), "newUri": new.parent.as_uri()}]
    server.notify("workspace/didRenameFiles", {"files": files})
    server.wait_for_states(old.uri)
    new.parent.rename(old.path.parent)
    server.wait_for_states(old.uri, "proved")


def test_a_closed_document_has_no_checks(server, main):
    main.close()
    server.wait_for_states(main.uri)


def test_a_picture_follows_its_file_when_that_is_closed(server, main):
    subject = {"uri": main.uri, "name": "safe", "view": "check"}
    assert "proved" in server.request("hybrid/picture", subject)
    main.close()
    library = server.open("parts/lib.hyb", RAMP)
    library.titles()
    server.received.clear()
    library.replace("x <= top", "x <= top + 1")
    assert until(lambda: server.params_of("hybrid/pictureChanged"))[0] == subject
    assert "stale" in server.request("hybrid/picture", subject)
    library.save()
    server.wait_for_states(main.uri, "refuted")
    main.path.write_text(main.text.replace("x <= 2", "x <= 3"))
    server.wait_for_states(main.uri, "proved")
    server.send({"method": "hybrid/pictureClosed"})
    server.wait_for_states(main.uri)


def test_the_command_line_follows_links_before_it_goes_up(hybrid, linked):
    (linked / "leaf.hyb").symlink_to("real/app/m.hyb")
    for name in ["app/m.hyb", "leaf.hyb", "real/app/m.hyb"]:
        [check] = hybrid.json("verify", "--no-cache", name)["checks"]
        assert (check["verdict"], check["file"]) == ("proved", name)
    hybrid.write("real/lib.hyb", RAMP + "const a = b;")
    for name in ["app/m.hyb", "app/../lib.hyb"]:
        assert [d["file"] for d in hybrid.json("check", name)["diagnostics"]] == ["real/lib.hyb"]


def test_a_file_that_is_imported_by_two_paths_is_one_file(hybrid, linked):
    (linked / "alias.hyb").symlink_to("real/lib.hyb")
    hybrid.write("both.hyb", 'import "alias.hyb";\n' + importing(linked / "app/m.hyb"))
    report = hybrid.json("verify", "both.hyb")
    assert (report["diagnostics"], report["checks"][0]["verdict"]) == ([], "proved")


def test_an_importer_behind_a_link_sees_the_open_library(server, linked):
    main = server.open("app/m.hyb", importing("../lib.hyb"))
    main.wait_for("✓ proved")
    library = server.open("real/lib.hyb", RAMP)
    [link] = server.request("textDocument/documentLink", main.id)
    assert link["target"] == library.uri
    assert renamed_files(library) == {library.uri, main.uri}
    library.replace("x <= top", "x <= top + 1")
    assert main.shows("stale")


def test_a_link_that_is_pointed_elsewhere(server, linked):
    link = linked / "current.hyb"
    link.symlink_to("real/lib.hyb")
    main = server.open("main.hyb", importing("current.hyb"))
    server.wait_for_states(main.uri, "proved")
    link.unlink()
    link.symlink_to("lib.hyb")
    server.wait_for_states(main.uri, "refuted")


def test_a_file_that_is_open_by_two_paths(server, linked):
    (linked / "alias.hyb").symlink_to("real/lib.hyb")
    main = server.open("real/app/m.hyb", importing("../lib.hyb"))
    first, second = (server.open(name, RAMP + PROVED) for name in ["real/lib.hyb", "alias.hyb"])
    for document in [main, first, second]:
        document.wait_for("✓ proved")
    second.replace("x <= top", "x <= top + 1")
    assert first.shows("✓ proved") and second.shows("stale") and main.shows("stale")
    assert renamed_files(first) == {first.uri, main.uri}
    second.close()
    assert first.shows("✓ proved") and main.shows("✓ proved")


def test_a_workspace_behind_a_link_is_answered_in_its_own_paths(start_server, hybrid, tmp_path):
    root = tmp_path / "link"
    root.symlink_to(hybrid.folder)
    hybrid.write("parts/lib.hyb", RAMP)
    server = start_server(root={"rootUri": root.as_uri()})
    text = importing("parts/lib.hyb") + REFUTED
    hybrid.write("main.hyb", text)
    main, library = Document(server, root / "main.hyb", text), root / "parts/lib.hyb"
    main.wait_for("✓ proved", "✗ refuted")
    assert renamed_files(main) == {main.uri, library.as_uri()}
    trace = server.request("hybrid/outcome", {"uri": main.uri, "name": "stays_up"})["trace"]
    assert {place["file"] for step in trace for place in step.get("sources", [])} == {str(library)}


def test_imports_through_a_link_follow_a_move(server, hybrid, linked):
    top = hybrid.write("top.hyb", 'import "app/m.hyb";')
    for old, new, expected in [
        ("app", "application", "application/m.hyb"),
        ("top.hyb", "sub/top.hyb", "../app/m.hyb"),
        ("real/app/m.hyb", "real/app/n.hyb", "real/app/n.hyb"),
    ]:
        assert imports_after_move(server, linked / old, linked / new) == {top.as_uri(): [expected]}


def test_a_rename_reaches_into_a_linked_folder(server, hybrid, tmp_path):
    library = server.open("lib.hyb", RAMP)
    outside = hybrid.write("../outside/m.hyb", importing("../models/lib.hyb")).resolve()
    (hybrid.folder / "app").symlink_to(tmp_path / "outside")
    (hybrid.folder / "loop").symlink_to(".")
    assert renamed_files(library) == {library.uri, outside.as_uri()}


def change(document, start, end, text):
    """Sends an edit of the first line. `text` is the bytes between the quotes."""
    document.version += 1
    span = {"start": {"line": 0, "character": start}, "end": {"line": 0, "character": end}}
    params = {
        "textDocument": {"uri": document.uri, "version": document.version},
        "contentChanges": [{"range": span, "text": "TEXT"}],
    }
    message = {"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params}
    body = json.dumps(message).encode().replace(b"TEXT", text)
    document.server.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))


@pytest.mark.parametrize(
    ("odd", "columns"),
    [
        (rb"\ud83d", 1),
        (rb"\ude00\ud83d", 2),
        (rb"\ud83d\ud83d\ude00", 3),
        (rb"\\ud83d", 6),
        (b"\xed\xa0\xbd", 1),
        (b"\xff", 1),
    ],
)
def test_an_edit_with_what_is_no_character_counts(server, odd, columns):
    document = server.open("a.hyb", "/**/const TOP=2;\n" + RAMP + PROVED.replace("(2)", "(TOP)"))
    document.wait_for("✓ proved")
    change(document, 2, 15, odd + b"*/const TOP=3")
    assert document.shows("stale")
    change(document, 14 + columns, 15 + columns, b"2")
    assert document.shows("✓ proved")


def test_an_edit_that_takes_half_of_a_character(server):
    document = server.open("a.hyb", "/*😀*/const TOP=2;\n" + RAMP + PROVED.replace("(2)", "(TOP)"))
    document.wait_for("✓ proved")
    change(document, 3, 4, b"")
    change(document, 15, 16, b"3")
    server.notify("textDocument/didSave", document.id)
    document.wait_for("✗ refuted")


def test_an_edit_that_cannot_be_read_takes_the_verdicts_away(server, main):
    change(main, -1, 0, b"")
    server.wait_for_states(main.uri)
    assert "open it again" in server.params_of("window/showMessage")[0]["message"]


def test_paths_that_the_client_does_not_escape(start_server, hybrid):
    folder = hybrid.write("a[1]|^ 100%/lib.hyb", RAMP).parent
    server = start_server(root={"rootUri": f"file://{folder}"})
    item = {"uri": f"file://{folder}/m.hyb", "languageId": "hybrid", "version": 1}
    server.notify("textDocument/didOpen", {"textDocument": item | {"text": importing("lib.hyb")}})
    server.wait_for_states((folder / "m.hyb").as_uri(), "proved")


@pytest.mark.parametrize("way", ["rootUri", "rootPath", "later"])
def test_a_rename_knows_the_workspace_however_it_is_given(start_server, hybrid, way):
    importer = hybrid.write("app/m.hyb", importing("../parts/lib.hyb"))
    folder = {"uri": hybrid.folder.as_uri(), "name": "models"}
    given = {"rootUri": folder["uri"], "rootPath": str(hybrid.folder)}
    server = start_server(root={way: given[way]} if way in given else {})
    if way == "later":
        assert server.capabilities["workspace"]["workspaceFolders"]["changeNotifications"]
        event = {"added": [folder], "removed": []}
        server.notify("workspace/didChangeWorkspaceFolders", {"event": event})
    library = server.open("parts/lib.hyb", RAMP)
    assert renamed_files(library) == {library.uri, importer.as_uri()}
