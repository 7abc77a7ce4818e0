"""SKOS, in Turtle or RDF/XML."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import Any

from scain_torch.errors import EntryError, import_extra, printable
from scain_torch.glossary.entries import Entry
from scain_torch.glossary.standards.concepts import base_language, chosen_language, concept_entries

_LABELS = "http://www.w3.org/2008/05/skos-xl#"


def entries(text: str, syntax: str) -> Iterator[Entry]:
    rdflib = import_extra("rdflib", "glossaries")
    logging.getLogger("rdflib").addHandler(logging.NullHandler())
    skos, extended, graph = rdflib.SKOS, rdflib.Namespace(_LABELS), rdflib.Graph()
    try:
        graph.parse(data=text, format=syntax, publicID="urn:glossary:")
    except Exception as error:  # Its parsers raise many kinds.
        cause = printable(str(getattr(error, "_why", error))[:80])
        raise EntryError(f"not valid RDF: {cause}", (getattr(error, "lines", 0) + 1,)) from None
    preferred = skos.prefLabel | extended.prefLabel / extended.literalForm
    others = skos.altLabel | extended.altLabel / extended.literalForm
    named = list(graph.subject_objects(preferred))
    if not named:
        raise EntryError("this RDF has no skos:prefLabel, and so no terms; give a SKOS vocabulary")
    language = chosen_language([getattr(label, "language", None) or "" for _, label in named])

    def texts(concept: Any, path: Any) -> list[str]:
        found = (each for each in graph.objects(concept, path) if isinstance(each, rdflib.Literal))
        return [str(e).strip() for e in found if base_language(e.language) in (language, "")]

    defining = [skos.definition, skos.definition / rdflib.RDF.value, skos.scopeNote]
    defining += [rdflib.DCTERMS.description, rdflib.RDFS.comment]
    found: list[Entry] = []
    for concept in dict.fromkeys(concept for concept, _ in named):
        kinds = set(graph.objects(concept, rdflib.RDF.type))
        if kinds.isdisjoint({skos.ConceptScheme, skos.Collection, skos.OrderedCollection}):
            definition = next(filter(None, (texts(concept, path) for path in defining)), [])
            labels = [*texts(concept, preferred), *texts(concept, others)]
            found += concept_entries(
                text, labels, " ".join(definition), texts(concept, skos.example)
            )
    # A graph has no order.
    yield from sorted(found, key=lambda entry: (entry.place, entry.word, entry.gloss))
