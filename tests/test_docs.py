"""Every `hyb` block in the manual is a whole model whose checks get the verdicts that it states."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Its examples are faulty on purpose, and have their own test.
FAULTY = "diagnostics.md"
MODELS = [
    pytest.param(model, id=f"{page.stem}-{number}")
    for page in PAGES
    if page.name != FAULTY
    for number, model in enumerate(re.findall(r"^```hyb\n(.*?)^```", page.read_text(), re.M | re.S))
]


@pytest.mark.parametrize("model", MODELS)
def test_example(hybrid, tmp_path, model):
    for imported in re.findall(r'^import "(.+)";', model, re.M):
        (tmp_path / imported).write_text((ROOT / "examples" / imported).read_text())
    path = tmp_path / "model.hyb"
    path.write_text(model)
    result = hybrid("verify", path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "warning[" not in result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
