import os

import pytest

from support import EXAMPLES

UNTIDY = "// Grüße\nconst  a=1;\n"
TIDY = "// Grüße\nconst a = 1;\n"


def test_the_examples_are_formatted(hybrid):
    assert hybrid("fmt", "--check", EXAMPLES).returncode == 0


def test_a_check_names_the_file_and_changes_nothing(hybrid):
    path = hybrid.write("deep/a.hyb", UNTIDY)
    hybrid.write("b.hyb", TIDY)
    result = hybrid("fmt", "--check", ".")
    assert (result.returncode, result.stdout) == (
        1,
        f"{path.relative_to(hybrid.folder)}:2: not formatted\n",
    )
    assert path.read_text() == UNTIDY


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_encoding_and_the_line_ends_are_kept(hybrid, encoding, ending):
    path = hybrid.write("é a.hyb", UNTIDY.replace("\n", ending).encode(encoding))
    assert hybrid("fmt", path).returncode == 0
    assert path.read_bytes() == TIDY.replace("\n", ending).encode(encoding)


def test_a_file_is_replaced_whole_and_only_if_it_changes(hybrid):
    untidy, tidy = hybrid.write("a.hyb", UNTIDY), hybrid.write("b.hyb", TIDY)
    untidy.chmod(0o640)
    (hybrid.folder / "link.hyb").symlink_to(untidy)
    before = tidy.stat()
    with untidy.open() as reader:
        assert hybrid("fmt", "link.hyb", "b.hyb").returncode == 0
        assert reader.read() == UNTIDY
    assert (untidy.read_text(), untidy.stat().st_mode & 0o777) == (TIDY, 0o640)
    assert (tidy.stat().st_ino, tidy.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert sorted(path.name for path in hybrid.folder.iterdir()) == ["a.hyb", "b.hyb", "link.hyb"]


@pytest.mark.parametrize(
    ("before", "after"),
    [(UNTIDY, TIDY), ("const a=1;", "const a = 1;\n"), ("const   a   =   1;\n", "const a = 1;\n")],
)
def test_hard_links_are_kept(hybrid, before, after):
    path, twin = hybrid.write("a.hyb", before), hybrid.folder / "twin.txt"
    twin.hardlink_to(path)
    assert hybrid("fmt", path).returncode == 0
    assert (twin.read_text(), twin.samefile(path)) == (after, True)
    assert sorted(file.name for file in hybrid.folder.iterdir()) == ["a.hyb", "twin.txt"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_is_kept(hybrid):
    path = hybrid.write("a.hyb", UNTIDY)
    os.chown(path, 1234, 5678)
    assert hybrid("fmt", path).returncode == 0
    assert (path.read_text(), path.stat().st_uid, path.stat().st_gid) == (TIDY, 1234, 5678)


def test_a_broken_file_is_reported_and_the_others_are_formatted(hybrid):
    broken, other = hybrid.write("a.hyb", "const  a = ;"), hybrid.write("b.hyb", UNTIDY)
    result = hybrid("fmt", "missing.hyb", "a.hyb", "b.hyb")
    assert result.returncode == 2
    assert "a.hyb:1:" in result.stderr
    assert "cannot read `missing.hyb`" in result.stderr
    assert (broken.read_text(), other.read_text()) == ("const  a = ;", TIDY)


def test_it_is_a_filter_too(hybrid):
    assert hybrid.start("fmt", "-").communicate(UNTIDY.encode()) == (TIDY.encode(), b"")
