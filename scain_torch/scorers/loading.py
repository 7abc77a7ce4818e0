"""From what a user gives as `scorer=` to a scorer."""

from __future__ import annotations

import importlib
import os
import sys
import traceback
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.filter.model import SCAIN
from scain_torch.scorers.encoder import EncoderScorer, Encoding
from scain_torch.scorers.function import Function, FunctionScorer, Query
from scain_torch.scorers.neural.encoder import NeuralEncoder
from scain_torch.scorers.neural.scorer import NeuralScorer
from scain_torch.scorers.scorer import Scorer, summed
from scain_torch.scorers.words.scorer import WordScorer
from scain_torch.text.reader import Reader
from scain_torch.text.targets import Targets

AnyEncoding = Encoding | NeuralEncoder
ScorerSource = Function | str | Sequence[Function | str]


def load_scorers(
    source: ScorerSource | None,
    encoding: AnyEncoding | None,
    reader: Reader,
    targets: Targets,
    model: SCAIN,
) -> tuple[Scorer[Any], Scorer[Any]]:
    """The scorer of turns, and the one that finds which senses a corrected phrase points to.

    A user's function is asked about whole turns only, so the second is always built in.
    """
    config: Any = model.config
    words = WordScorer(
        targets, config, model.space(), beside_encoder=isinstance(encoding, Encoding)
    )
    encoder = [EncoderScorer(encoding, config.use_names)] if isinstance(encoding, Encoding) else []
    built_in: Scorer[Any] = words
    if isinstance(encoding, NeuralEncoder):
        beside = None if config.multilingual else words
        built_in = NeuralScorer(encoding, config, reader, targets, beside)
    parts: list[Scorer[Any]] = []
    for given in _listed(built_in.name if source is None else source):
        if isinstance(given, str) and given in (built_in.name, words.name):
            parts.append(words if given == words.name else built_in)
        elif isinstance(given, str):
            parts.append(FunctionScorer(_imported(given), given, targets.vocabulary.language))
        else:
            name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
            parts.append(FunctionScorer(given, name, targets.vocabulary.language))
    return summed([*parts, *encoder]), summed([words, *encoder])


def own_name(scorer: Scorer[Any] | None) -> str | None:
    """The name of a scorer that has a part of the user's own."""
    own = scorer and any(isinstance(part, FunctionScorer) for part in scorer.parts())
    return scorer.name if scorer and own else None


def _listed(source: ScorerSource) -> Sequence[Function | str]:
    if isinstance(source, str):
        return [name.strip() for name in source.split("+")]
    parts: Sequence[Any] = source if isinstance(source, list | tuple) and source else [source]
    for part in parts:
        if not (isinstance(part, str) or callable(part)):
            raise ScainError(
                f"scorer cannot be {quoted(repr(part), 40)}; pass a function from a list of "
                'queries to their scores, or "module:function"'
            )
    return parts


def _imported(name: str) -> Function:
    """The working directory is searched too, as `python -m` would."""
    module, _, path = name.rpartition(":")
    if not (module and path):
        raise ScainError(
            f"scorer {quoted(name)} is unknown; give words, or module:function, like "
            "scorer=my_module:scorer for the function scorer in my_module.py"
        )
    folder = os.getcwd()
    if module.endswith(".py"):
        folder, module = os.path.split(os.path.abspath(os.path.expanduser(module[:-3])))
    sys.path.insert(0, folder)
    try:
        importlib.invalidate_caches()
        function = reduce(getattr, path.split("."), importlib.import_module(module))
    except Exception as error:  # The module may raise anything.
        raise ScainError(f"scorer {quoted(name)} did not load: {_cause(error)}") from error
    finally:
        sys.path.remove(folder)
    if not callable(function):
        raise ScainError(f"scorer {quoted(name)} is {quoted(repr(function), 40)}, no function")
    return partial(_explaining, function, name)


def _explaining(function: Function, name: str, queries: list[Query]) -> Any:
    """Whoever names a scorer has no code around the call to catch what it raises."""
    try:
        answers = function(queries)
        return list(answers) if hasattr(answers, "__next__") else answers
    except Exception as error:
        raise ScainError(f"scorer {quoted(name)} failed: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    cause = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)[1:]
    written = [each for each in frames if "importlib" not in each.filename]
    place = f" ({os.path.basename(written[0].filename)}:{written[0].lineno})" if written else ""
    return printable(cause[:200] + place)
