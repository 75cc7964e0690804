"""What a kernel is: numba's dispatcher, with the project's cache and a way to run uncompiled.

Only this class builds on numba's internals, and the tests of the cache and the interpreter cover
each of the two hooks.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from numba.core.registry import CPUDispatcher

from cdp_gym.kernels.cache import KernelCache
from cdp_gym.kernels.interpreter import interpret, may_interpret


class Kernel(CPUDispatcher):
    """A function that is compiled when it is first called with arguments of some types."""

    def use_cache(self, cache: KernelCache) -> None:
        self._cache = cache

    @cached_property
    def was_cached(self) -> bool:
        return isinstance(self._cache, KernelCache) and self._cache.has_any()

    def _compile_for_args(self, *arguments: Any) -> Callable[..., Any]:
        """Numba comes here only when it has no compiled code, so other calls pay nothing."""
        if may_interpret(self, arguments) and not self.was_cached:
            return partial(interpret, self)
        return super()._compile_for_args(*arguments)
