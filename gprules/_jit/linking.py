"""Optimizing compiled helpers once, as part of the kernel that calls them.

Left alone, numba optimizes each helper with all that it calls and makes machine code of it, at every
level of calls, and the simulator takes minutes to compile. This relies on numba's internals: see `mode`.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import cgutils, typed_passes, untyped_passes
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder

from gprules._jit.passes import LightenBuiltins, PruneSettledFlags, mark_accesses
from gprules._runtime.garbage import collect_young, uncollected

# They serve features of Python and NumPy that kernels do not use.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)


class _Fragment(JITCodeLibrary):
    """Code that is kept as text until a kernel needs it, and is never run by itself."""

    def __init__(self, codegen: Any, name: str) -> None:
        CodeLibrary.__init__(self, codegen, name)
        self._linking_libraries: list[Any] = []
        self.texts: list[str] = []

    def add_ir_module(self, module: Any) -> None:
        mark_accesses(module)
        self.texts.append(cgutils.normalize_ir_text(str(module)))

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        pass


class _Whole(JITCodeLibrary):
    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        module, reached = self._final_module, dict.fromkeys(self._linking_libraries)
        own = {function.name for function in module.functions if not function.is_declaration}
        pending = list(reached)
        while pending:
            if isinstance(library := pending.pop(), _Fragment):
                for text in library.texts:
                    self.add_llvm_module(llvm.parse_assembly(text))
                pending += (
                    other for other in dict.fromkeys(library._linking_libraries) if other not in reached
                )
                reached |= dict.fromkeys(library._linking_libraries)
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = llvm.Linkage.internal  # So that callers may rely on what it does.
        self._linking_libraries = [library for library in reached if not isinstance(library, _Fragment)]
        super().finalize()

    def add_llvm_module(self, module: Any) -> None:
        self._optimize_functions(module)
        self._final_module.link_in(module)

    def _optimize_final_module(self) -> None:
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
        with uncollected():
            compiled = super().compile_extra(function)
            collect_young()
        return compiled

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _NEEDLESS_PASSES]
        pipeline.add_pass_after(PruneSettledFlags, untyped_passes.IRProcessing)
        pipeline.add_pass_after(LightenBuiltins, PruneSettledFlags)
        pipeline.finalize()
        return [pipeline]


class KernelCompiler(HelperCompiler):
    library_class = _Whole
