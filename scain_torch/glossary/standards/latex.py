"""LaTeX: the packages glossaries, acronym, acro and nomencl, and description lists."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from scain_torch.errors import EntryError, import_extra
from scain_torch.glossary.entries import Entry

_MACROS = {
    **dict.fromkeys(("newacronym", "newabbreviation"), "[keys {key {word {expansion"),
    **dict.fromkeys(("newglossaryentry", "provideglossaryentry"), "{key {keys"),
    **dict.fromkeys(("acro", "acrodef", "newacro"), "{key [word {expansion"),
    "longnewglossaryentry": "{key {keys {gloss",
    "DeclareAcronym": "{key {keys",
    "nomenclature": "[key {word {gloss",
}
"""Each one's arguments, by their opening bracket and what they hold."""
_KEYS = {"name": "word", "short": "word", "long": "expansion", "description": "gloss"}
_REFERENCE = re.compile(r"\\(?i:gls|acr|ac)[a-z]{0,8}\*?\{([^{}]*)\}(?<!\\acute\{.\})")
_SILENT = re.compile(r"~?\\(?:cite\w*|\w*ref|label|footnote)(?:\[[^\[\]]*\])?\{[^{}]*\}|\\par\b")
MARK = re.compile(rf"^[ \t]*\\(?:{'|'.join(_MACROS)})[\[{{]", re.MULTILINE)


def entries(text: str) -> Iterator[Entry]:
    walker = import_extra("pylatexenc.latexwalker", "glossaries")
    from pylatexenc import latex2text, macrospec

    context, reader = walker.get_default_latex_context_db(), latex2text.LatexNodes2Text()
    specs = [
        macrospec.MacroSpec(n, "".join(a[0] for a in each.split())) for n, each in _MACROS.items()
    ]
    context.add_context_category("glossaries", macros=specs, prepend=True)

    def plain(source: str) -> str:
        source = _REFERENCE.sub(lambda used: short.get(used[1], used[1]), _SILENT.sub(" ", source))
        return " ".join(reader.latex_to_text(source).split())

    try:
        nodes = walker.LatexWalker(text, context, tolerant_parsing=False).get_latex_nodes()[0]
        found = list(_definitions(nodes))
    except (walker.LatexWalkerError, RecursionError) as error:
        place = text.count("\n", 0, getattr(error, "pos", 0) or 0) + 1
        raise EntryError("not valid LaTeX; check the braces here", (place,)) from None
    if not found:
        raise EntryError(r"this LaTeX defines no term; use \newacronym or \newglossaryentry")
    short = {each["key"]: each["word"] for _, each in found if each.get("word") and "key" in each}
    for position, parts in found:
        fields = {field: plain(source) for field, source in parts.items()}
        if "$" in parts.get("word", ""):
            fields["word"] = re.sub("[_^]", "", fields["word"])
        word, line = fields.get("word") or fields.get("key", ""), text.count("\n", 0, position) + 1
        yield Entry((line,), word, fields.get("gloss", ""), fields.get("expansion", ""), exact=True)


def _definitions(nodes: list[Any]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each one's place in the text, and the source of its parts."""
    for node in filter(None, nodes):
        if (name := getattr(node, "macroname", None)) in _MACROS and node.nodeargd:
            parts: dict[str, str] = {}
            for role, given in zip(_MACROS[name].split(), node.nodeargd.argnlist, strict=True):
                inside = getattr(given, "nodelist", [])
                parts |= _keyed(inside) if role[1:] == "keys" else {role[1:]: _source(inside)}
            yield node.pos, parts
        elif getattr(node, "environmentname", None) == "description":
            yield from _items(node.nodelist)
        else:
            yield from _definitions(getattr(node, "nodelist", []))


def _keyed(nodes: list[Any]) -> dict[str, str]:
    """Of `key=value, ...`, in which only a comma outside braces parts two."""
    pairs = [""]
    for node in nodes:
        first, *others = node.chars.split(",") if hasattr(node, "chars") else [_source([node])]
        pairs[-1:] = [pairs[-1] + first, *others]
    split = (pair.partition("=") for pair in pairs)
    return {_KEYS[key.strip()]: value for key, _, value in split if key.strip() in _KEYS}


def _items(nodes: list[Any]) -> Iterator[tuple[int, dict[str, str]]]:
    starts = [at for at, node in enumerate(nodes) if getattr(node, "macroname", None) == "item"]
    for start, stop in zip(starts, [*starts[1:], len(nodes)], strict=True):
        if label := nodes[start].nodeargd.argnlist[0]:
            word, gloss = _source(label.nodelist), _source(nodes[start + 1 : stop])
            yield nodes[start].pos, {"word": word.rstrip(": "), "gloss": gloss}


def _source(nodes: list[Any]) -> str:
    return "".join(each.latex_verbatim() for each in nodes if not hasattr(each, "comment"))
