import os
import subprocess
import sys
from pathlib import Path

import pytest

MINILM = "sentence-transformers/all-MiniLM-L6-v2"
DOWNLOAD = """
import sys
from huggingface_hub import snapshot_download
patterns = ["*.json", "vocab.txt", "model.safetensors"]
name, revision = sys.argv[1:]
print(snapshot_download(name, revision=revision, allow_patterns=patterns, etag_timeout=10))
"""

# Only `downloaded` may use the network. The hub's client reads this once, on import.
AS_GIVEN = os.environ.setdefault(
    "SCAIN_TESTS_HF_HUB_OFFLINE", os.environ.get("HF_HUB_OFFLINE", "0")
)
os.environ["HF_HUB_OFFLINE"] = "1"


@pytest.fixture(autouse=True, scope="session")
def _kernels_at_once():
    """Or which code a test ran would depend on the cache, and on the tests before it."""
    from scain_torch.filter import compiling

    compiling.PATIENCE = 0


@pytest.fixture(scope="session")
def minilm():
    return downloaded(MINILM)


def downloaded(name, revision="main"):
    """The folder of a model in the hub's cache."""
    pytest.importorskip("transformers")
    command = [sys.executable, "-c", DOWNLOAD, name, revision]
    environment = os.environ | {"HF_HUB_OFFLINE": AS_GIVEN}
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    except subprocess.TimeoutExpired:
        pytest.skip(f"huggingface.co did not send {name} within five minutes")
    folder = Path(done.stdout.strip())
    if done.returncode or not (folder / "model.safetensors").exists():
        pytest.skip(f"huggingface.co cannot be reached, and {name} is not in its cache")
    return folder
