"""A sense, and the checks on a word's senses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from scain_torch import limits
from scain_torch.errors import EntryError, quoted
from scain_torch.fields import Fields, kind_of, plain_key
from scain_torch.glossary.values import checked_prior, narrow, number_in, switch_in
from scain_torch.spelling import name_key

NEW = "<new>"
"""Stands for every meaning outside the inventory."""

MATCH_CASE = "match_case"
"""The one key beside a word's senses that is not a sense."""
ADAPTED_FORMAT = "scain adapted inventory"

_WORD_FIELDS = Fields(match_case="match_case case_sensitive")
_FIELDS = Fields(
    gloss="gloss definition description meaning",
    examples="examples example",
    prior="prior 事前確率",
)


@dataclass(frozen=True, slots=True)
class Sense:
    """`prior` is how common the sense is: a positive count or share, relative to its word's."""

    gloss: str = ""
    examples: tuple[str, ...] = ()
    prior: float | None = None


def is_adapted(data: object) -> bool:
    """Whether `data` is the document that `adapt` writes, and not a mapping from words."""
    return isinstance(data, Mapping) and data.get("format") == ADAPTED_FORMAT


def has_sense_field(description: Mapping[Any, Any]) -> bool:
    """Whether any key spells, or nearly spells, one of a sense's fields."""
    known = any(_FIELDS.field_of(str(key)) for key in description)
    return known or bool(_FIELDS.match(tuple(description)).typos)


def split_match_case(word: str, entry: Any) -> tuple[Any, bool | None]:
    """What is written under a word without its `match_case`, and that."""
    for key, value in entry.items() if isinstance(entry, Mapping) else ():
        if not (isinstance(key, str) and _WORD_FIELDS.field_of(key)):
            continue
        # "case sensitive" may also be the name of a sense.
        if key == MATCH_CASE or switch_in(value) is not None:
            rest = {name: each for name, each in entry.items() if name != key}
            return rest, checked_match_case(word, value, (word, key))
    return entry, None


def checked_match_case(word: str, value: object, keys: tuple[object, ...]) -> bool | None:
    if (switch := switch_in(value)) is None and value not in (None, ""):
        cause = f"word {quoted(word)} has {quoted(value)} for {MATCH_CASE}"
        raise EntryError(f"{cause}; write true or false", keys)
    return switch


def plain_sense(sense: Sense) -> dict[str, Any]:
    prior = sense.prior
    if prior is not None and prior < 2**53 and prior == int(prior):
        prior = int(prior)  # A count is written as one.
    fields = {"gloss": sense.gloss, "examples": list(sense.examples), "prior": prior}
    return {field: value for field, value in fields.items() if value}


def checked_key(name: object, role: str, keys: tuple[object, ...]) -> str:
    """The `name_key` of a word or a sense, which must be text and not blank."""
    if not isinstance(name, str):
        raise EntryError(f"{role} {quoted(name)} is {kind_of(name)}; write it as text", keys)
    if not (key := name_key(name)):
        raise EntryError(f"a {role} is blank; give it a name", keys)
    return key


def checked_senses(word: str, senses: object) -> dict[str, Sense]:
    def fault(cause: str) -> EntryError:
        return EntryError(f"word {quoted(word)} {cause}", (word,))

    if senses is None or (isinstance(senses, Mapping) and not senses):
        raise fault("has no senses; give it at least one, or remove it")
    if not isinstance(senses, Mapping):
        raise fault(f"has {kind_of(senses)} for its meaning; write it as text, in quotes")
    if len(senses) > limits.SENSES_PER_WORD:
        raise fault(f"has more than {limits.SENSES_PER_WORD:,} senses; merge or remove some")
    if senses.keys() <= {"gloss", "examples"} and isinstance(senses.get("examples"), list):
        raise fault('has "examples" where a sense\'s name belongs; put them under a named sense')
    checked = {}
    spellings: dict[str, str] = {}
    percentages = []
    for name, description in senses.items():
        key = checked_key(name, "sense", (word, name))
        if key == NEW:
            raise EntryError(
                f'word {quoted(word)} has a sense named "{NEW}", which stands for meanings '
                "outside the inventory; rename it",
                (word, name),
            )
        if name == MATCH_CASE:
            raise EntryError(
                f'word {quoted(word)} has a sense named "{MATCH_CASE}"; rename it', (word, name)
            )
        if spellings.setdefault(key, name) != name:
            raise repeated_sense(word, name, spellings[key])
        if plain_key(name) == "prior" and number_in(description) is not None:
            raise EntryError(
                f"word {quoted(word)} has a prior where a sense's name belongs; put it under "
                'its sense, beside the "gloss"',
                (word, name),
            )
        checked[name], is_percentage = _checked_sense(word, name, description)
        if is_percentage:
            percentages.append(name)
    # Beside "80%", a 20 is probably meant as 20%, yet it would count for 2,000%.
    for name, sense in checked.items() if percentages else ():
        if name not in percentages and (sense.prior or 0) > 1:
            raise EntryError(
                f"sense {quoted(name)} of {quoted(word)} has a count for its prior, but "
                f"{quoted(percentages[0])} has a percentage; write both the same way",
                (word, name, "prior"),
            )
    return checked


def _checked_sense(word: str, name: str, description: object) -> tuple[Sense, bool]:
    """The sense, and whether its prior was written as a percentage."""

    def fault(cause: str, *keys: object) -> EntryError:
        return EntryError(f"sense {quoted(name)} of {quoted(word)} {cause}", (word, name, *keys))

    fields: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    if isinstance(description, Sense):
        fields = {field: getattr(description, field) for field in ("gloss", "examples", "prior")}
    elif isinstance(description, Mapping):
        try:
            keys, typos = _FIELDS.match(tuple(description))
        except EntryError as error:
            raise fault(f"has a key twice: {error}", *error.keys) from None
        for key in description:
            if key == MATCH_CASE:
                raise fault(f'has "{MATCH_CASE}"; put it beside the senses, under the word', key)
        for key, field in typos.items():
            raise fault(f'has the unknown key {quoted(key)}; did you mean "{field}"?', key)
        fields = {field: description[key] for field, key in keys.items()}
        # Between YAML's braces, "prior: 1,5" is a prior of 1 and an empty key "5".
        for key, following in pairwise(description) if "prior" in keys else ():
            if key == keys["prior"] and description[following] is None and number_in(following):
                raise fault("has its prior cut in two by a comma; put it in quotes", key)
    elif isinstance(description, list | tuple):
        fields["examples"] = description
    else:
        fields["gloss"] = description

    gloss, examples = fields.get("gloss"), fields.get("examples")
    if gloss is None:
        gloss = ""
    elif not isinstance(gloss, str):
        raise fault(f"has {kind_of(gloss)} for its gloss; write it as text", "gloss")
    if examples is None:
        examples = ()
    elif isinstance(examples, str):
        examples = (examples,)
    elif not isinstance(examples, list | tuple):
        raise fault(f"has {kind_of(examples)} for its examples; write a list of texts", "examples")
    if len(examples) > limits.EXAMPLES_PER_SENSE:
        raise fault(f"has more than {limits.EXAMPLES_PER_SENSE:,} examples; remove some")
    for index, text in enumerate((gloss, *examples), -1):
        if not isinstance(text, str):
            inside = ("examples", index) if isinstance(description, Mapping) else (index,)
            raise fault(f"has {kind_of(text)} as an example; write it as text, in quotes", *inside)
        if len(text) > limits.TURN_CHARACTERS:
            raise fault(f"has a text of over {limits.TURN_CHARACTERS:,} characters; split it")
    try:
        prior = checked_prior(fields.get("prior"))
    except EntryError as error:
        raise fault(str(error), keys.get("prior")) from None
    sense = Sense(gloss if gloss.strip() else "", tuple(filter(str.strip, examples)), prior)
    if not sense.gloss and not sense.examples:
        raise fault('has no text; give it a "gloss", "examples" or both')
    return sense, narrow(fields.get("prior")).endswith("%")


def repeated_sense(word: str, name: str, earlier: str) -> EntryError:
    return EntryError(
        f"word {quoted(word)} already has a sense {quoted(earlier)}; choose another name",
        (word, name),
    )
