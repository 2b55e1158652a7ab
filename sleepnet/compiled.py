"""The decorator for compiled loops. numba is imported by the first call, which many processes never make."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk wherever numba finds room."""
    return cast(Function, update_wrapper(_Loop(function), function))


class _Loop:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    def __reduce__(self) -> str:
        return self._function.__qualname__  # pickled by name, as a function is

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        dispatcher: Any = numba.njit(**_OPTIONS)(self._function)
        with suppress(RuntimeError):  # neither the install folder nor the home folder can be written
            dispatcher._cache = _quick_cache(self._function)
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when one compiled loop calls another."""
        return self.dispatcher._numba_type_


def _quick_cache(function: Callable[..., Any]) -> Any:
    """numba readies its whole compiler, and imports SciPy, before it loads machine code that needs only its runtime."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            with suppress(AttributeError, OSError):  # these are numba's private names, which a release may change
                rtsys.initialize(target_context)
                return self._load_overload(sig, target_context)
            return super().load_overload(sig, target_context)

    return QuickCache(function)
