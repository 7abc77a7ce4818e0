"""A dispatch mode that records operator calls, and rejects those that mix devices."""

from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves


def _tensors(values):
    return [leaf for leaf in tree_leaves(values) if isinstance(leaf, Tensor)]


class OperatorLog(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls = []
        self.largest_bytes = 0

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        result = operator(*args, **(kwargs or {}))
        # Every device accepts a CPU scalar.
        devices = {
            tensor.device
            for tensor in _tensors((args, kwargs, result))
            if tensor.ndim or not tensor.is_cpu
        }
        assert len(devices) <= 1, f"{operator} mixes {devices}"
        if not operator.is_view:
            self.calls.append(operator)
        for tensor in _tensors(result):
            self.largest_bytes = max(self.largest_bytes, tensor.untyped_storage().nbytes())
        return result
