"""Inventories from files."""

import json
import os
from pathlib import Path

from scain_torch.inventory import Inventory


def read_inventory(path: str | os.PathLike[str], encoding: str | None = None) -> Inventory:
    return Inventory(json.loads(Path(path).read_text(encoding or "utf-8")))
