"""A pretended CUDA device, whose tensors are CPU tensors with a tag on their storage.

It keeps CUDA's rules on where tensors may meet. It sees neither other threads nor the inside of
a backward pass.
"""

from contextlib import contextmanager
from unittest.mock import patch

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

CUDA = torch.device("cuda", 0)

_PROPERTIES = {"device": CUDA, "is_cpu": False, "is_cuda": True}
_INDEXING = {"__getitem__", "__setitem__", "index_put", "index_put_"}
_TAKE_NO_SCALARS = {"cat", "stack"}
_UNCHECKED = {"device", "copy_", "__set__", "_has_compatible_shallow_copy_type"}


@contextmanager
def pretended_cuda():
    """In this block `device="cuda"` works. Yields the mode, which counts its `operators`."""
    with (
        patch.multiple(
            torch.cuda,
            device_count=lambda: 1,
            get_rng_state=lambda device: torch.get_rng_state(),
            set_rng_state=lambda state, device: torch.set_rng_state(state),
        ),
        _Pretence() as mode,
    ):
        yield mode


class _Pretence(TorchFunctionMode):
    operators = 0

    def __torch_function__(self, func, types, args=(), kwargs=None):
        name, kwargs = func.__name__, dict(kwargs or {})
        if name in _UNCHECKED:
            return func(*args, **kwargs)
        if name == "__get__":
            return _property(func, args[0])
        if name == "_parse_to":
            return _destination(args, kwargs)
        if name in ("to", "cpu", "cuda"):
            return _moved(name, args[0], args[1:], kwargs)
        if name in ("numpy", "__array__") and _is_tagged(args[0]):
            if not kwargs.get("force"):
                raise TypeError("can't convert cuda:0 device type tensor to numpy")
            return func(*args, **kwargs).copy()

        given = _tensors([args, list(kwargs.values())])
        if is_placed := kwargs.get("device") is not None:
            if on_device := _is_cuda(kwargs["device"]):
                kwargs["device"] = "cpu"
        elif on_device := any(map(_is_tagged, given)):
            _check_mixing(name, args, given)
        if on_device and kwargs.get("generator") is not None:
            raise RuntimeError("Expected a 'cuda' device type for generator but found 'cpu'")

        result = func(*args, **kwargs)
        if is_placed and name in ("as_tensor", "asarray") and _is_tagged(result) != on_device:
            result = result.clone()
        if on_device:
            made = _tensors([result])
            if any(each is old and not _is_tagged(old) for each in made for old in given):
                raise RuntimeError(f"{name} writes from cuda:0 into a tensor on the cpu")
            self.operators += bool(made)
            for each in made:
                _tag(each)
        return result


def _property(getter, tensor):
    name, value = getter.__self__.__name__, getter(tensor)
    if name in _PROPERTIES and _is_tagged(tensor):
        return _PROPERTIES[name]
    if name == "grad" and value is not None and _is_tagged(tensor):
        _tag(value)
    return value


def _destination(args, kwargs):
    """What the arguments of `to` ask for: a device, a dtype and more."""
    device, *others = torch._C._nn._parse_to(*args, **kwargs)
    return CUDA if any(map(_is_tagged, _tensors(args))) else device, *others


def _moved(name, tensor, args, kwargs):
    copy, device, dtype = kwargs.pop("copy", False), name, None
    if name == "to":
        device, dtype, *_ = _destination(args, kwargs)
    on_device = _is_tagged(tensor) if device is None else _is_cuda(device)
    copy = copy or on_device != _is_tagged(tensor)
    moved = tensor.to("cpu" if on_device else device, dtype, copy=copy)
    return _tag(moved) if on_device else moved


def _check_mixing(name, args, given):
    if name in _INDEXING:
        parts = args[1] if isinstance(args[1], tuple) else [args[1]]
        if name == "__setitem__" and all(isinstance(p, int | slice | type(...)) for p in parts):
            return  # That is `copy_`.
        if _is_tagged(args[0]):
            given = _tensors(args[2:])
    for each in given:
        if not _is_tagged(each) and (each.ndim or name in _TAKE_NO_SCALARS):
            raise RuntimeError(f"{name} found at least two devices, cuda:0 and cpu")


def _tensors(values):
    found = []
    for each in values:
        if isinstance(each, Tensor):
            found.append(each)
        elif isinstance(each, list | tuple):
            found += _tensors(each)
    return found


def _is_cuda(device):
    return torch.device(device).type == "cuda"


def _is_tagged(tensor):
    return hasattr(tensor.untyped_storage(), "is_pretended")


def _tag(tensor):
    tensor.untyped_storage().is_pretended = True
    return tensor
