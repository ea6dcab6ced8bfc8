"""Keeps numba from optimising and assembling each function of a kernel by itself, which doubles the wait."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is linked into its callers, and never loaded."""

    codegen = SimpleNamespace(set_env=lambda *_: None)
    inlined = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """One pass over the whole kernel. numba's other passes prune reference counts, and it has none."""
        if not self.inlined:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """numba's own outside `linking_only`, so that there is a way to compile if its internals change."""

    linking_only = False

    def define_pipelines(self) -> Any:
        state = self.state
        if self.linking_only:
            state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.inlined = state.flags.forceinline
        return super().define_pipelines()


@contextmanager
def linking_only() -> Iterator[None]:
    """Context manager within which `Pipeline` gives code to link or to save, but not to call."""
    Pipeline.linking_only, thresholds = True, gc.get_threshold()
    gc.set_threshold(0)  # sweeping numba's many objects would take a tenth of the time
    try:
        yield
    finally:
        Pipeline.linking_only = False
        gc.set_threshold(*thresholds)
