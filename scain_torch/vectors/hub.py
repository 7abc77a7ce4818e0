"""Loading a pretrained model: from a folder, from the hub's cache, or else from the hub."""

from __future__ import annotations

import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from scain_torch.errors import ScainError, import_extra, printable, quoted

_FILES = ["*.json", "model*.safetensors", "*.txt", "*.model"]
_OTHER_FORMATS = ["onnx/*", "openvino/*"]
_PATIENCE = 5.0
"""Seconds to wait for the hub's first answer."""


class Source(NamedTuple):
    name: str
    """A name on the hub, or a folder."""
    revision: str | None = None


ENGLISH = Source(
    "sentence-transformers/all-mpnet-base-v2", "e8c3b32edf5434bc2275fc9bab85f82640a19130"
)
MULTILINGUAL = Source(
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
    "e8f8c211226b894fcb81acc59f3b34ba3efd5f42",
)


def named(name: str) -> Source:
    """The presets' own models are always taken at their pinned revisions."""
    return next((each for each in (ENGLISH, MULTILINGUAL) if each.name == name), Source(name))


def model_folder(source: Source, offline: bool = False) -> Path:
    """The folder of `source`. The network is used only if no whole copy is here."""
    folder = Path(source.name).expanduser()
    if folder.is_dir():
        return folder.resolve()
    if source.name.startswith((".", "/", "~")) or folder.exists():
        raise ScainError(f"{printable(source.name)}: no such folder; give a model's folder or name")
    hub = import_extra("huggingface_hub", "encoders")
    wanted = {
        "revision": source.revision,
        "allow_patterns": _FILES,
        "ignore_patterns": _OTHER_FORMATS,
    }
    with suppress(OSError, ValueError):
        folder = Path(hub.snapshot_download(source.name, local_files_only=True, **wanted))
        if _is_whole(folder):
            return folder
    if offline:
        raise ScainError(
            f"{quoted(source.name, 200)} is not on this machine, and a stored file starts no "
            "download; pass that name as encoder= to fetch it"
        )
    try:
        _reach(hub, source)
        return Path(hub.snapshot_download(source.name, **wanted))
    except Exception as error:  # The hub and its HTTP client raise many kinds.
        raise ScainError(
            f"{quoted(source.name, 200)} is not on this machine and did not download "
            f"({first_line(error)}); connect once, or pass encoder=FOLDER with a copy of it"
        ) from None


def load_transformer(folder: Path, name: str) -> tuple[Any, Any]:
    """Its tokenizer and its encoder, from safetensors alone, with no remote code and no network."""
    transformers = import_extra("transformers", "encoders")
    safely = {"trust_remote_code": False, "local_files_only": True}
    logging = transformers.utils.logging
    shown = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(folder, **safely)
        model = transformers.AutoModel.from_pretrained(folder, use_safetensors=True, **safely)
        if len(tokenizer) <= len(tokenizer.all_special_ids):
            raise ValueError("it has no tokenizer")
    except Exception as error:  # transformers raises many kinds.
        raise ScainError(
            f"encoder {quoted(name, 200)} did not load ({first_line(error)}); "
            "give a hub name or a folder with config.json, model.safetensors and a tokenizer"
        ) from None
    finally:
        if shown:
            logging.enable_progress_bar()
    return tokenizer, model.get_encoder() if model.config.is_encoder_decoder else model


def pinned(source: Source) -> Source:
    """`source` as it can be found again: by an absolute path, or at the revision that is here."""
    folder = model_folder(source)
    is_local = Path(source.name).expanduser().is_dir()
    return Source(str(folder)) if is_local else Source(source.name, folder.name)


def first_line(error: BaseException) -> str:
    return printable(str(error).strip().partition("\n")[0][:120]) or type(error).__name__


def _is_whole(folder: Path) -> bool:
    """An interrupted download leaves a snapshot with some files missing."""
    modules = folder / "modules.json"
    pooled = not modules.exists() or any(folder.glob("*Pooling/config.json"))
    needed = "config.json", "tokenizer_config.json", "model*.safetensors"
    words = "tokenizer.json", "vocab.*", "*.model"
    has = [any(folder.glob(pattern)) for pattern in (*needed, *words)]
    return pooled and all(has[: len(needed)]) and any(has[len(needed) :])


def _reach(hub: Any, source: Source) -> None:
    """Fail within seconds. The client's own timeout does not cover looking the host up."""
    outcome: list[Exception | None] = []

    def ask() -> None:
        try:
            hub.model_info(source.name, revision=source.revision, timeout=_PATIENCE)
            outcome.append(None)
        except Exception as error:
            outcome.append(error)

    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    asking.join(_PATIENCE)
    if error := outcome[0] if outcome else TimeoutError("the hub did not answer"):
        raise error
