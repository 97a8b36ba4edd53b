"""Files as people save them."""

import os

import pytest

from support.cli import source_lines
from support.models import RAMP, REFUTED

FAULTY = "// café\n" + RAMP + "const naïve = nothing;\n"

VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16-le": lambda text: ("\ufeff" + text).encode("utf-16-le"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_way_of_saving_gives_the_same_result(hybrid, variant):
    save = VARIANTS[variant]
    faulty = hybrid.write("faulty.hyb", save(FAULTY))
    [error] = hybrid.json("check", faulty)["diagnostics"]
    assert (error["code"], error["line"], error["column"]) == ("unknown-name", 10, 15)
    assert "faulty.hyb:10:15" in hybrid("check", faulty).stdout

    hybrid.write("mes modèles/rampe-à-gaz.hyb", save("// é\n" + RAMP))
    model = hybrid.write("mes modèles/a.hyb", save('import "rampe-à-gaz.hyb";\n' + REFUTED))
    [check] = hybrid.json("verify", model)["checks"]
    assert (check["line"], source_lines(check)) == (2, [8])


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"\x7fELF\x02\x01\x01\0\0\0", "not a text file"),
        (RAMP.encode("utf-32"), "UTF-32"),
        (RAMP.encode("utf-16")[:-1], "not valid in that encoding"),
        (b" " * (17 << 20), "larger than 16 MB"),
    ],
    ids=["binary", "utf-32", "cut short", "huge"],
)
def test_what_cannot_be_read_is_refused_with_its_cause(hybrid, contents, cause):
    result = hybrid("verify", hybrid.write("a.hyb", contents))
    assert result.returncode == 2
    assert cause in result.stderr


def test_an_import_of_a_pipe_does_not_hang(hybrid):
    os.mkfifo(hybrid.folder / "pipe.hyb")
    assert (
        "not a regular file" in hybrid("check", hybrid.write("a.hyb", 'import "pipe.hyb";')).stdout
    )
