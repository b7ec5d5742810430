"""Optimizing compiled helpers once, as part of the kernel that calls them.

Left alone, numba optimizes each helper with all that it calls and makes machine code of it, at every
level of calls. Loops are then unrolled again and again, and the simulator takes minutes to compile.
This relies on numba's internals, which is why pyproject.toml caps its version.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.untyped_passes import IRProcessing

from gprules._jit.pruning import PruneSettledFlags


class _Fragment(JITCodeLibrary):
    """Code that is linked into others, and never run by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        pass


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and "gprules" in function.name:
                function.linkage = llvm.Linkage.internal  # So that callers may rely on what it does.
        # Our loops run a few times each: unrolled or vectorized, they are longer and no faster.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class HelperCompiler(Compiler):
    library_class: type[JITCodeLibrary] = _Fragment

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(PruneSettledFlags, IRProcessing)
        passes.finalize()
        return [passes]


class KernelCompiler(HelperCompiler):
    library_class = _Whole
