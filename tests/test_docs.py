"""The manual's models verify, its output is the program's, and its links lead somewhere."""

import json
import re
import shlex
from dataclasses import replace

import pytest

from support import PATIENCE, ROOT
from support.manual import PAGES, blocks, write_model

# Its examples are faulty on purpose, and have their own test.
FAULTY = "diagnostics.md"


def each_block(language, pages=PAGES):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in pages
        for number, block in enumerate(blocks(page, language))
    ]


@pytest.mark.parametrize("model", each_block("hyb", [p for p in PAGES if p.name != FAULTY]))
def test_example(caching_hybrid, model):
    result = caching_hybrid("verify", write_model(caching_hybrid, model))
    assert result.returncode == 0, result.stdout + result.stderr
    assert "warning[" not in result.stdout


def pattern(shown):
    """`…` stands for any text in a line, or alone for any lines."""
    return "".join(
        r"(?:.*\n)*" if line == "…" else ".*".join(map(re.escape, line.split("…"))) + "\n"
        for line in shown.splitlines()
    )


@pytest.mark.parametrize("session", each_block("console"))
def test_the_output_is_as_shown(caching_hybrid, session):
    before, *runs = re.split(r"^\$ hybrid (.*)\n", session, flags=re.M)
    assert before == ""
    for command, shown in zip(runs[::2], runs[1::2], strict=True):
        patience = [f"--timeout={PATIENCE}"] * command.startswith("verify")
        result = replace(caching_hybrid, folder=ROOT)(*shlex.split(command), *patience)
        output = result.stdout.replace(" · cached", "")
        assert re.fullmatch(pattern(shown), output), output + result.stderr


@pytest.mark.parametrize("block", each_block(r"\w*"))
def test_no_block_is_a_placeholder(block):
    assert not re.search(r"^[A-Z_]{3,}$", block, re.M)


def test_the_sample_report_has_real_members(hybrid):
    [sample] = map(json.loads, blocks(ROOT / "docs/cli.md", "json"))
    types = json.loads(hybrid("schema").stdout)["$defs"]
    for part, name in [("diagnostics", "ReportedDiagnostic"), ("checks", "ReportedCheck")]:
        assert (
            set(types[name]["required"]) <= set(sample[part][0]) <= set(types[name]["properties"])
        )


def without_blocks(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", without_blocks(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def is_dead(link):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        return not target.exists() or (anchor and anchor not in anchors(target))

    prose = re.sub(r"`[^`\n]*`", "", without_blocks(page))
    assert list(filter(is_dead, re.findall(r"\]\((?!https?:)([^)]+)", prose))) == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
