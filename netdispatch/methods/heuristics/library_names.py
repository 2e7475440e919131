"""Finding mealpy's and pymoo's optimisers by name, such as `mealpy:GWO` or `pymoo:DE`."""

import contextlib
import inspect
import io
import pkgutil
import re
from functools import cache
from importlib import import_module
from typing import NamedTuple

from netdispatch.model.errors import bad_input, suggest


class _Library(NamedTuple):
    base_module: str
    base_class: str
    package: str
    modules: str  # a pattern for those that hold its optimisers
    install: str


_LIBRARIES = {
    "mealpy": _Library(
        "mealpy.optimizer", "Optimizer", "mealpy", r"mealpy\.\w+_based\.\w+", "pip install --no-deps mealpy"
    ),
    "pymoo": _Library(
        "pymoo.core.algorithm",
        "Algorithm",
        "pymoo.algorithms",
        r"pymoo\.algorithms\.(soo\.nonconvex|moo)\.\w+",
        "pip install pymoo",
    ),
}
_NAME = re.compile(r"(mealpy|pymoo)[.:]([\w.:-]+)", re.IGNORECASE)


def library_name(method: object) -> str | None:
    """The method's name in the form `mealpy:NAME` or `pymoo:NAME`, if it is one of theirs."""
    text = f"{method.__module__}:{method.__name__}" if inspect.isclass(method) else method
    found = _NAME.fullmatch(text) if isinstance(text, str) else None
    return f"{found[1].lower()}:{re.split('[.:]', found[2])[-1]}" if found else None


def library_of(kind: object) -> str | None:
    """The library whose optimisers this class is one of, or derives from."""
    bases = {(base.__module__, base.__name__) for base in kind.__mro__} if inspect.isclass(kind) else set()
    return next((name for name, own in _LIBRARIES.items() if (own.base_module, own.base_class) in bases), None)


def traces_a_front(kind: type) -> bool:
    return any(base.__module__.startswith("pymoo.algorithms.moo.") for base in kind.__mro__)


def _plain(name: str) -> str:
    return re.sub("[-_]", "", name.casefold()).replace("nsgaiii", "nsga3").replace("nsgaii", "nsga2")


@cache
def _classes(library: str) -> tuple[dict[str, type], dict[str, str]]:
    """The optimisers by name, and the error of each module that cannot be imported."""
    own = _LIBRARIES[library]
    found = dict[str, type]()
    errors = dict[str, str]()
    import_module(own.base_module)
    for module in pkgutil.walk_packages(import_module(own.package).__path__, f"{own.package}.", lambda _: None):
        if re.fullmatch(own.modules, module.name):
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    members = inspect.getmembers(import_module(module.name), inspect.isclass)
            except (Exception, SystemExit) as error:  # most often it needs a further library
                errors[_plain(module.name.rpartition(".")[2])] = str(error)
            else:
                found |= {name: one for name, one in members if one.__module__ == module.name and library_of(one)}
    return found, errors


def library_class(name: str) -> type:
    library, own = name.split(":")
    try:
        classes, errors = _classes(library)
    except Exception as error:  # it may be missing, or not fit the installed numpy
        problem = f"'{name}' needs {library}, which cannot be imported ({type(error).__name__}: {error})"
        raise bad_input("", "method", problem, f"Run `{_LIBRARIES[library].install}`.") from error
    by_plain_name = {_plain(key): one for key, one in classes.items()}
    for key in (own, f"Original{own}", f"Base{own}"):
        if found := classes.get(key) or by_plain_name.get(_plain(key)):
            return found
    if failure := errors.get(_plain(own)):
        raise bad_input("", "method", f"'{name}' cannot be imported ({failure})", "Install what it needs.")
    raise bad_input("", "method", f"{library} has no optimiser '{own}'", suggest(own, sorted(classes)))
