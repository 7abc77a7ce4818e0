"""What every stored file says of itself, and the checks on opening one."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from scain_torch.errors import ScainError, quoted
from scain_torch.filter.config import FAMILIES, ModelConfig

FORMAT_VERSION = 1


def make_header(kind: str, vectors_identity: str, config: ModelConfig) -> dict[str, Any]:
    return {
        "format": f"scain {kind}",
        "version": FORMAT_VERSION,
        "vectors": vectors_identity,
        "family": config.family,
        "model": asdict(config),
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
        config: ModelConfig = FAMILIES[header["family"]](**header["model"])
    except ScainError as error:
        raise ScainError(f"{name}: {error}") from None
    except (KeyError, TypeError) as error:
        raise ScainError(f"{name}: damaged model settings: {quoted(error, 120)}") from None
    return config
