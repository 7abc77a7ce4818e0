"""Fitted parameters, as JSON."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import write_text
from scain_torch.files.decoding import read_json
from scain_torch.filter.config import ModelConfig
from scain_torch.scorers.loading import AnyEncoding
from scain_torch.storage.header import (
    EncoderNote,
    check_header,
    check_vectors,
    make_header,
    stored_config,
)

_KIND = "fitted parameters"


def fitted_file(path: str | os.PathLike[str]) -> Path:
    """A folder stands for the `fitted.json` in it."""
    file = Path(path).expanduser()
    return file / "fitted.json" if file.is_dir() or os.fspath(path).endswith("/") else file


def save_fitted(
    path: str | os.PathLike[str],
    config: ModelConfig,
    identities: Iterable[str],
    report: Mapping[str, object],
    encoding: AnyEncoding | None = None,
) -> None:
    """`identities` are those of all the vectors that the settings were fitted with."""
    document = {
        **make_header(_KIND, " ".join(dict.fromkeys(identities)), config, encoding),
        "fit": report,
    }
    write_text(fitted_file(path), json.dumps(document, indent=2) + "\n")


def load_fitted(
    path: str | os.PathLike[str], vectors_identity: str, asked: ModelConfig | None = None
) -> tuple[ModelConfig, EncoderNote | None]:
    """The fitted model and its encoder. A model that was `asked` for as well must agree."""
    file = fitted_file(path)
    name = printable(str(file))
    header = check_header(read_json(file), _KIND, name)
    check_vectors(header, vectors_identity, name)
    config = stored_config(header, name)
    if asked is not None and (type(asked), asked.name) != (type(config), config.name):
        raise ScainError(
            f"{name}: fitted for model {quoted(config.name)}, not {quoted(asked.name)}; "
            "leave model out, or fit that one"
        )
    return config, EncoderNote.of(header, name)
