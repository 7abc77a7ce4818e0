from copy import deepcopy

import torch
from torch.testing import assert_close

from scain_torch.scorers.neural.adapters import Adapters, linear_layers
from scain_torch.scorers.neural.base import Base, Passage
from scain_torch.scorers.neural.onednn import use_onednn
from scain_torch.vectors.hub import Source

PASSAGES = [Passage("a bat flew", (2, 5)), Passage("so long")]


def test_merged_adapters_read_as_attached_ones_do_and_detached_ones_as_none(tiny):
    attached = Base(Source(str(tiny)), torch.device("cpu"))
    merged, untuned = deepcopy(attached), attached.read(PASSAGES)
    shapes = {name: layer.weight.shape for name, layer in linear_layers(attached.model).items()}
    with torch.random.fork_rng(), torch.no_grad():
        torch.manual_seed(0)
        adapters = Adapters(shapes, 2)
        for up in adapters.up.values():
            up.normal_(0, 0.3)
        adapters.attach(attached.model)
        adapters.merge_into(merged.model)
        use_onednn(merged.model)
        assert_close(merged.read(PASSAGES), attached.read(PASSAGES), atol=1e-4, rtol=0)
        assert not torch.allclose(merged.read(PASSAGES), untuned, atol=1e-2)
        with adapters.detached():
            assert_close(attached.read(PASSAGES), untuned, atol=1e-4, rtol=0)
