"""`scain serve`: the page and the JSON interface, on a local port."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from scain_torch.cli.job import EXAMPLE, Job
from scain_torch.cli.recording import RecordFile
from scain_torch.errors import ScainError, import_extra, warn_on_stderr
from scain_torch.files.conversations import is_live, read_conversations
from scain_torch.inventory import Inventory
from scain_torch.pool import TrackerPool
from scain_torch.tracking.questions import checked_cost
from scain_torch.tracking.setup import make_engine
from scain_torch.web.conversations import OpenConversations
from scain_torch.web.exports import offered


def serve(job: Job) -> None:
    for module in ("starlette", "uvicorn"):
        import_extra(module, "serve")
    from scain_torch.web.app import make_app
    from scain_torch.web.server import address, listen, make_server

    settings = job.settings
    cost = checked_cost(settings.ask_cost, "ask_cost")
    with listen(settings.host, settings.port) as listener:
        record = RecordFile(settings.record).put if settings.record else None
        inventory, opening = _opening(job)
        pools = _pools(job, inventory)
        conversations = OpenConversations(
            inventory, pools, ask_cost=cost, word=settings.word, record=record
        )
        server = make_server(make_app(conversations, settings.host, opening, settings.reading))
        if not listener.getsockname()[0].startswith(("127.", "::1")):
            warn_on_stderr("anyone who can reach this port can use it; there is no password")
        print(f"Open {address(settings.host, listener)} in a browser. Ctrl-C stops.", flush=True)
        server.run([listener])


def _opening(job: Job) -> tuple[Inventory, list[dict[str, Any]]]:
    """The inventory, and the conversations that the page offers at first."""
    settings = job.settings
    alone = settings.input is None and settings.senses is None
    inventory = Inventory.load(EXAMPLE / "senses.json") if alone else job.inventory()
    if (source := EXAMPLE / "chat.jsonl" if alone else settings.input) is None:
        return inventory, []
    if is_live(source):
        raise ScainError("scain serve opens a file or a folder, not a stream")
    others = [Path(p).expanduser() for p in (settings.senses, settings.fitted) if p]
    pieces = read_conversations(source, settings.reading, exclude=others)
    return inventory, offered(pieces, warn_on_stderr)


def _pools(job: Job, inventory: Inventory) -> Callable[[Inventory], TrackerPool]:
    """The engine settles what a preset, a fitted file and `model.KEY=` come to together."""
    engine = make_engine(inventory, **job.running())
    encoder: Any = engine.encoding.encoder if engine.encoding else None
    return partial(
        TrackerPool,
        model=engine.config,
        vectors=engine.vectors,
        scorer=job.settings.scorer,
        encoder=encoder,
        device=engine.device,
        dtype=engine.run.dtype,
        seed=engine.run.seed,
    )
