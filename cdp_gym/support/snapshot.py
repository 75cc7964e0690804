"""Remembers the state of some objects, and puts it back into those very objects.

A deep copy would not do: a function that refers to the original would not see the copy change.
"""

import random
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from operator import is_
from types import CellType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

from cdp_gym.support.arrays import is_tensor

_ATOMS = (str, bytes, int, float, type(None), type)


class Snapshot:
    """Covers containers, arrays, tensors, random generators, closures and attributes.

    It leaves alone the standard library's other objects, such as files, locks and loggers.

    Args:
        roots: the objects to remember.
        leave: the types to leave alone.

    Attributes:
        objects: every object whose attributes are remembered.
    """

    def __init__(self, roots: Iterable[object], leave: tuple[type, ...] = ()) -> None:
        self.objects: list[object] = []
        self._undo: list[Callable[[], object]] = []
        self._rewind: list[Callable[[], object]] = []
        waiting, seen, leave = list(roots), dict[int, object](), _ATOMS + leave
        while waiting:
            item = waiting.pop()
            if not isinstance(item, leave) and id(item) not in seen:
                seen[id(item)] = item
                waiting += self._remember(item)

    def restore(self, generators: bool = True) -> None:
        """With `generators` false, the random generators run on."""
        for undo in self._undo + self._rewind if generators else self._undo:
            undo()

    def _remember(self, item: Any) -> Iterable[object]:
        """Note how to put one object back, and return its parts."""
        if isinstance(item, dict | list | set | deque):
            content = _content(item)
            self._undo.append(partial(_refill, item, content))
            return content
        if isinstance(item, tuple):
            return item
        if isinstance(item, MethodType):
            return [item.__self__]
        if isinstance(item, partial):
            return [item.func, item.args, item.keywords]
        if isinstance(item, FunctionType):
            return item.__closure__ or ()
        if isinstance(item, CellType):
            with suppress(ValueError):  # it is empty
                self._undo.append(partial(setattr, item, "cell_contents", item.cell_contents))
                return [item.cell_contents]
        elif isinstance(item, np.ndarray):
            if item.flags.writeable:
                self._undo.append(partial(np.copyto, item, item.copy()))
        elif isinstance(item, np.random.Generator):
            bits = item.bit_generator
            self._rewind.append(partial(setattr, bits, "state", bits.state))
        elif isinstance(item, np.random.RandomState):
            self._rewind.append(partial(item.set_state, item.get_state()))
        elif type(item) is random.Random:
            self._rewind.append(partial(item.setstate, item.getstate()))
        elif is_tensor(item):
            if not (item.requires_grad or item.is_inference()):  # statistics, and not weights
                # By way of `data`, so that torch does not take it for a change during training.
                self._undo.append(partial(item.data.copy_, item.clone()))
        elif hasattr(item, "__dict__") and not _is_standard(item):
            self.objects.append(item)
            return [vars(item)]
        return ()


def _is_standard(item: object) -> bool:
    package = type(item).__module__.partition(".")[0]
    return package in sys.stdlib_module_names and not isinstance(item, SimpleNamespace)


def _content(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def _refill(container: Any, content: list[Any]) -> None:
    now = _content(container)
    if len(now) == len(content) and all(map(is_, now, content)):
        return
    container.clear()
    if isinstance(container, dict):
        half = len(content) // 2
        container.update(dict(zip(content[:half], content[half:], strict=True)))
    else:
        (container.update if isinstance(container, set) else container.extend)(content)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators of Python, numpy and torch's CPU, and then put them back."""
    torch = sys.modules.get("torch")
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch_state = torch.get_rng_state() if torch else None
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch:
        torch.default_generator.manual_seed(seed % 2**63)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        if torch:
            torch.set_rng_state(torch_state)
