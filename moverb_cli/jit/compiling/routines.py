"""Compiling a function only as far as LLVM IR, and with fewer passes.

numba would optimise every function and make machine code for it, and then do both again for each caller.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba import types
from numba.core import codegen, compiler, registry

from moverb_cli.jit.machine import CHECKS_BOUNDS

# They serve closures, array expressions, `literally`, reference counts and the like, which no kernel has.
_NEEDLESS_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "NopythonRewrites"),
    *("RewriteSemanticConstants", "DeadBranchPrune", "FindLiterallyCalls", "LiteralUnroll"),
    *("WithLifting", "RewriteDynamicRaises", "LiteralPropagationSubPipelinePass"),
    *("IRLegalization", "InlineOverloads", "NoPythonSupportedFeatureValidation"),
}


class IrLibrary(codegen.JITCodeLibrary):
    """One function as it was lowered. linking.py joins it with those that it calls."""

    @property
    def codegen(self) -> Any:
        # With no machine code, there is nowhere to store the function's environment.
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _RememberingContext:
    """numba's typing context, which would work out the type of `int + int` anew each time."""

    def __init__(self, context: Any) -> None:
        self._context, self._signatures = context, dict[Any, Any]()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._signatures[key]


_TYPING = _RememberingContext(registry.cpu_target.typing_context)


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.typingctx = _TYPING
        self.state.library = IrLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [entry for entry in passes.passes if entry[0].__name__ not in _NEEDLESS_PASSES]
        passes.finalize()
        return [passes]


def routine(function: Callable[..., Any], is_inlined: bool = False) -> Any:
    dispatcher = numba.njit(
        _nrt=False,
        error_model="numpy",
        boundscheck=CHECKS_BOUNDS,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=True,
        pipeline_class=_Compiler,
        forceinline=is_inlined,
    )(function)
    # numba would compile it anew for each constant that it is passed. LLVM folds those anyway.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template_for(
        [*map(types.unliteral, args)], keywords
    )
    return dispatcher


def pasted(function: Callable[..., Any]) -> Any:
    return numba.njit(inline="always")(function)


def type_of(function: Any) -> Any:
    context = registry.cpu_target.typing_context
    context.refresh()
    return context.resolve_value_type(function)
