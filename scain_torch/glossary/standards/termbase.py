"""TBX, of 2008 and of 2019."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from scain_torch.errors import EntryError, import_extra
from scain_torch.glossary.entries import Entry
from scain_torch.glossary.standards.concepts import base_language, chosen_language, concept_entries

_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"


def parsed(text: str) -> Element:
    xml = import_extra("defusedxml.ElementTree", "glossaries")
    try:
        root: Element = xml.fromstring(text.lstrip())
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise EntryError(f"not valid XML: {cause}; export it again", error.position[:1]) from None
    except ValueError:
        raise EntryError(
            "this XML declares entities, which are not read; export it without"
        ) from None
    return root


def name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def is_concept(element: Element) -> bool:
    return name_of(element) in ("termEntry", "conceptEntry")


def entries(root: Element, text: str) -> Iterator[Entry]:
    language = chosen_language([code for each in root.iter() if (code := _language_of(each))])
    for concept in filter(is_concept, root.iter()):
        # What is said in the language itself comes before what is said of the whole concept.
        own = [each for each in concept if base_language(_language_of(each)) == language]
        shared = [each for each in concept if not _language_of(each)]
        parts = [part for each in (*own, *shared) for part in each.iter()]
        terms, (definition, *_) = _texts(parts, "term"), [*_texts(parts, "definition"), ""]
        yield from concept_entries(text, terms, definition, _texts(parts, "context"))


def _language_of(element: Element) -> str:
    is_section = name_of(element) in ("langSet", "langSec")
    return element.get(_LANGUAGE) or element.get("lang", "") if is_section else ""


def _texts(parts: list[Element], kind: str) -> list[str]:
    """A kind is an element's type, or in the other style of TBX its name."""
    found = (each for each in parts if kind in (name_of(each), each.get("type")))
    return [text for each in found if (text := " ".join("".join(each.itertext()).split()))]
