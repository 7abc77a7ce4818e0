"""Which standard format a text is in, by its suffix or by its marks."""

from __future__ import annotations

import re
from collections.abc import Iterator

from scain_torch.errors import EntryError
from scain_torch.glossary.entries import Entry
from scain_torch.glossary.standards import latex, skos, sphinx, termbase

_XML = re.compile(r"\s*<(?:\?xml|!doctype|!--|html|martif|tbx|rdf:)", re.IGNORECASE)
_TURTLE = re.compile(r"^(?:@prefix|PREFIX) +\S*: *<|^<\S+> <\S+> ", re.MULTILINE)
_SHORTHAND = re.compile(r"""<!ENTITY\s+([\w-]{1,40})\s+["']([^"'&%<>\n]{0,200})["']\s*>""")
_IN_MARKUP = "a web page or XML, but neither TBX nor SKOS"


def standard_entries(text: str, suffix: str) -> Iterator[Entry] | None:
    """None for any other text. Each entry's place is its line."""
    if suffix in (".ttl", ".nt", ".n3") or _TURTLE.search(text[:4000]):
        return skos.entries(text, "turtle")
    if _XML.match(text) and (suffix in (".xml", ".tbx", ".rdf", ".owl") or "<!--" not in text[:9]):
        text = _with_shorthands_spelled_out(text)
        root = termbase.parsed(text) if "<html" not in text[:2000].lower() else None
        if root is not None and termbase.name_of(root) == "RDF":
            return skos.entries(text, "xml")
        if root is None or not any(map(termbase.is_concept, root.iter())):
            cure = "save its terms as CSV, under the headings term and definition"
            raise EntryError(f"this is {_IN_MARKUP}; {cure}")
        return termbase.entries(root, text)
    if suffix in (".tex", ".sty", ".ltx") or latex.MARK.search(text):
        return latex.entries(text)
    return sphinx.entries(text) if sphinx.MARK.search(text) else None


def _with_shorthands_spelled_out(text: str) -> str:
    """Ontology editors name their namespaces by entities. Any other kind is left to be refused."""
    short = dict(_SHORTHAND.findall(text))
    return re.sub(r"&([\w-]+);", lambda used: short.get(used[1], used[0]), _SHORTHAND.sub("", text))
