"""Builds small SpaceEx models, and runs the commands that read and write them."""

from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from support.cli import Hybrid

STOP = {"flow": "false"}


def param(word: str) -> str:
    """`x` is a variable, `x#` a constant, `x?` uncontrolled, `x!` a label, and `_x` local."""
    name, kind = word.strip("_#?!"), "label" if "!" in word else "real"
    return (
        f'<param name="{name}" type="{kind}" local="{word.startswith("_")}" '
        f'dynamics="{"const" if "#" in word else "any"}" controlled="{"?" not in word}"/>'
    )


def tags(**texts: str) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for tag, text in texts.items())


def at(name: str, **texts: str) -> str:
    return f'<location id="{name}" name="{name}">{tags(**texts)}</location>'


def edge(source: str, target: str, asap: object = False, **texts: str) -> str:
    ends = f'source="{source}" target="{target}" asap="{asap}"'
    return f"<transition {ends}>{tags(**texts)}</transition>"


def bind(inner: str, name: str, same: str = "", **maps: str) -> str:
    maps |= {key: key for key in same.split()}
    pairs = "".join(f'<map key="{key}">{value}</map>' for key, value in maps.items())
    return f'<bind component="{inner}" as="{name}">{pairs}</bind>'


def component(name: str, params: str, *body: str) -> str:
    declared = "".join(map(param, params.split()))
    return f'<component id="{name}">{declared}{"".join(body)}</component>\n'


def pair(hybrid: Hybrid, components: str, initially: str, forbidden: str, more: str = "") -> Path:
    config = f'system = top\ninitially = "{initially}"\nforbidden = "{forbidden}"\n{more}'
    hybrid.write("model.cfg", config)
    return hybrid.write("model.xml", f"<sspaceex>{components}</sspaceex>")


def verify(hybrid: Hybrid, file: str | Path, *options: str) -> Any:
    report = hybrid.json("verify", file, *options)
    assert len(report["checks"]) == 1, report
    return report["checks"][0]


def imported(hybrid: Hybrid, model: Path) -> str:
    result = hybrid("import", model, "--output", "imported.hyb")
    assert result.returncode == 0, result.stderr
    assert hybrid.json("check", "imported.hyb")["diagnostics"] == []
    return "imported.hyb"


def exported(hybrid: Hybrid, file: str | Path, check: str = "forbidden") -> str:
    result = hybrid("export", file, "--check", check, "--to", "out")
    assert result.returncode == 0, result.stderr
    return f"out/{check}.xml"


def two_places(params: str, first: dict[str, str], second: dict[str, str], **step: Any) -> str:
    return component("top", params, at("a", **first), at("b", **second), edge("a", "b", **step))
