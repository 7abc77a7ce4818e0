"""What every stored file says of itself, and the checks on opening one."""

from __future__ import annotations

import math
import os
from dataclasses import asdict
from typing import Any, NamedTuple, Self

from scain_torch.errors import ScainError, quoted
from scain_torch.filter.config import FAMILIES, ModelConfig
from scain_torch.scorers.loading import AnyEncoding
from scain_torch.storage.migrations import current_settings
from scain_torch.vectors.encoders import EncoderSource

FORMAT_VERSION = 3


class EncoderNote(NamedTuple):
    """What a file records of the encoder that it was made with."""

    file: str
    name: str
    source: str | None
    fingerprint: list[float]

    @classmethod
    def of(cls, header: dict[str, Any], file: str) -> Self | None:
        if (note := header.get("encoder")) is None:
            return None
        try:
            source = note["source"] and os.fspath(note["source"])
            return cls(file, str(note["name"]), source, list(map(float, note["fingerprint"])))
        except (KeyError, TypeError, ValueError):
            raise ScainError(f"{file}: damaged: its record of the encoder is not whole") from None

    def choose(self, given: EncoderSource | None) -> EncoderSource:
        if (chosen := self.source if given is None else given) is None:
            raise ScainError(
                f"{self.file}: made with the encoder {quoted(self.name)}; pass it as encoder="
            )
        return chosen

    def check(self, encoding: AnyEncoding) -> None:
        mine, theirs = encoding.fingerprint, self.fingerprint
        if len(mine) != len(theirs) or math.dist(mine, theirs) > 0.1 * math.hypot(*mine):
            raise ScainError(
                f"{self.file}: made with another encoder ({quoted(self.name)}); pass that one"
            )


def make_header(
    kind: str, vectors_identity: str, config: ModelConfig, encoding: AnyEncoding | None
) -> dict[str, Any]:
    return {
        "format": f"scain {kind}",
        "version": FORMAT_VERSION,
        "vectors": vectors_identity,
        "family": config.family,
        "model": asdict(config),
        "encoder": encoding
        and {
            "name": encoding.encoder.name,
            "source": encoding.encoder.source,
            "fingerprint": encoding.fingerprint,
        },
    }


def check_header(header: object, kind: str, name: str) -> dict[str, Any]:
    if not isinstance(header, dict) or header.get("format") != f"scain {kind}":
        raise ScainError(f"{name}: not a scain {kind} file; check the path")
    version = header.get("version")
    if type(version) is not int or version < 1 or not isinstance(header.get("vectors"), str):
        raise ScainError(f"{name}: damaged: its version or its vectors are missing")
    if version > FORMAT_VERSION:
        raise ScainError(
            f"{name}: format version {version} is newer than this release reads "
            f"({FORMAT_VERSION}); upgrade scain_torch"
        )
    return header


def check_vectors(header: dict[str, Any], identity: str, name: str) -> None:
    if identity != header["vectors"] and identity not in header["vectors"].split():
        raise ScainError(
            f"{name}: made with other vectors ({quoted(header['vectors'])}, not "
            f"{quoted(identity)}); pass the vectors that it was made with"
        )


def stored_config(header: dict[str, Any], name: str) -> ModelConfig:
    try:
        config: ModelConfig = FAMILIES[header["family"]](**current_settings(header, name))
    except ScainError as error:
        raise ScainError(f"{name}: {error}") from None
    except (KeyError, TypeError) as error:
        raise ScainError(f"{name}: damaged model settings: {quoted(error, 120)}") from None
    return config
