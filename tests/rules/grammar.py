"""Which constructs the grammar has, and which of them some texts use."""

import ctypes
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path

from tree_sitter import Language, Node, Parser

from support import ROOT

SOURCE = ROOT / "tree-sitter-hybrid/src"


def language(folder: Path) -> Language:
    library = folder / "hybrid.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-I", SOURCE, SOURCE / "parser.c", "-o", library], check=True
    )
    load = ctypes.CDLL(str(library)).tree_sitter_hybrid
    load.restype = ctypes.c_void_p
    capsule = ctypes.pythonapi.PyCapsule_New
    capsule.restype, capsule.argtypes = (
        ctypes.py_object,
        [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p],
    )
    return Language(capsule(load(), b"tree_sitter.Language", None))


def constructs(grammar: Language) -> set[tuple[str, str]]:
    """Each rule and each token, and each field."""
    kinds = filter(grammar.node_kind_is_visible, range(grammar.node_kind_count))
    found = {
        ("rule" if grammar.node_kind_is_named(it) else "token", str(grammar.node_kind_for_id(it)))
        for it in kinds
    }
    fields = range(1, grammar.field_count + 1)
    return found | {("field", str(grammar.field_name_for_id(it))) for it in fields}


def used(grammar: Language, texts: Iterable[str]) -> set[tuple[str, str]]:
    def under(node: Node) -> Iterator[tuple[str, str]]:
        yield "rule" if node.is_named else "token", node.type
        for index, child in enumerate(node.children):
            if name := node.field_name_for_child(index):
                yield "field", name
            yield from under(child)

    parser = Parser(grammar)
    return {found for text in texts for found in under(parser.parse(text.encode()).root_node)}
