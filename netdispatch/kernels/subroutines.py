"""Functions that only compiled code calls.

Numba would optimise such a function, make its machine code and wrap it for Python, and then optimise it and make its
machine code again in each caller. It would also start anew for each constant that is passed. Here the function is
translated once for each set of types, and all the rest is left to the caller that Python calls.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable


class _ForLinkingOnly(codegen.JITCodeLibrary):
    """If numba renames the two private steps that are skipped here, it takes them as usual, which is only slower."""

    attributes: tuple[str, ...] = ()

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.linkage != "internal":
                function.attributes.update(self.attributes)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register_subroutine(function: Callable[..., Any], settings: dict[str, Any], attributes: tuple[str, ...]) -> None:
    """Let compiled code call this function. `settings` are numba's, and `attributes` are LLVM's for a function."""

    @cache
    def translated(argument_types: tuple) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {**settings, "nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = True
        target = cpu_target.target_context
        library = _ForLinkingOnly(target.codegen(), function.__qualname__)
        library.attributes = attributes
        typing = cpu_target.typing_context
        return compiler.compile_extra(typing, target, function, argument_types, None, flags, {}, library=library)

    def typer(*arguments: Any, **keywords: Any) -> Any:
        in_order = inspect.signature(function).bind(*arguments, **keywords).args
        return translated(tuple(map(types.unliteral, in_order))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, result.signature, arguments)

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(call)
