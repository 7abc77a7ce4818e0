import pytest

from scain_torch.vectors.hub import ENGLISH
from tests.conftest import downloaded
from tests.encoders import save_bert


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return save_bert(tmp_path_factory.mktemp("bert"))


@pytest.fixture(scope="session")
def shipped():
    """The base model of `model=neural` is in the hub's cache."""
    downloaded(*ENGLISH)
