"""Loading only the parts of pandapower and numpy that a study uses. This is for the command's own process alone.

`import pandapower` also loads its state estimation, plotting and controllers, and with them scipy.stats, pyplot,
networkx and pandera. That takes longer than most studies. Here the package starts as its core: the tables, the load
flow and the conversion of older files. The first use of any other name runs its own `__init__.py`, and makes it whole.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from types import ModuleType
from typing import Any

_LOADED_ON_FIRST_USE = ("numpy.f2py", "numpy.testing")  # scipy copies every name of numpy's, and uses neither
_CORE_NAMES = {  # besides every create_ function
    "pandapower.auxiliary": ("pandapowerNet", "LoadflowNotConverged"),
    "pandapower.convert_format": ("convert_format",),
    "pandapower.results": ("reset_results",),
    "pandapower.run": ("runpp",),
}
_CONVERTED_CONTROLLERS = ("TrafoController", "BinarySearchControl", "DroopControl")
_GEODATA_DIGITS = 8  # as pandapower's `__init__.py` sets it


class _AsksTheTrueController(type):
    """A class that imports its namesake in `pandapower.control` when it is asked what belongs to it."""

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, getattr(import_module("pandapower.control"), cls.__name__))

    def __instancecheck__(cls, item: object) -> bool:
        return issubclass(type(item), cls)


def _module(name: str, **contents: object) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(contents)
    return module


def _stand_ins(pandapower: ModuleType) -> list[ModuleType]:
    """For the slow packages that the core imports, and from which it takes next to nothing."""
    plotting_folder = os.path.join(pandapower.__path__[0], "plotting")
    controllers = {name: _AsksTheTrueController(name, (), {}) for name in _CONVERTED_CONTROLLERS}
    return [
        _module("pandera"),
        _module("pandera.typing", Series=list),  # named in annotations only
        _module("pandapower.plotting", __path__=[plotting_folder]),  # its `geo.py`, without its `__init__.py`
        _module("pandapower.control", **controllers),
    ]


@contextmanager
def _standing_in(modules: list[ModuleType]) -> Iterator[None]:
    """Only imports within this block get these modules. Later ones get the true packages."""
    absent = {module.__name__: module for module in modules if module.__name__ not in sys.modules}
    sys.modules.update(absent)
    try:
        yield
    finally:
        for name in list(sys.modules):
            if name in absent or name.rpartition(".")[0] in absent:
                del sys.modules[name]


def _load_core(pandapower: ModuleType) -> None:
    import geojson

    geojson.geometry.DEFAULT_PRECISION = _GEODATA_DIGITS
    with _standing_in(_stand_ins(pandapower)):
        create = import_module("pandapower.create")
        core = {name: item for name, item in vars(create).items() if name.startswith("create_")}
        for home, names in _CORE_NAMES.items():
            core |= {name: getattr(import_module(home), name) for name in names}
    vars(pandapower).update(core)


class _CoreOfPandapower(ModuleType):
    """The package until a name is asked for that its core lacks. Then it becomes the whole, ordinary module."""

    def __getattr__(self, name: str) -> Any:
        assert self.__spec__ is not None and self.__spec__.loader is not None
        self.__class__ = ModuleType  # type: ignore[assignment]
        del sys.modules["pandapower.convert_format"]  # so that it is imported anew, with the true controllers
        self.__spec__.loader.exec_module(self)
        return getattr(self, name)

    def __dir__(self) -> list[str]:
        self.__getattr__("__name__")
        return dir(self)


class _CoreLoader(Loader):
    def __init__(self, whole: Loader, announce: Callable[[], None]) -> None:
        self._whole = whole
        self._announce = announce

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        self._announce()
        module.__loader__ = module.__spec__.loader = self._whole
        try:
            _load_core(module)
        except Exception:  # a later release may import otherwise
            for name in [name for name in sys.modules if name.startswith("pandapower.")]:
                del sys.modules[name]
            self._whole.exec_module(module)
        else:
            module.__class__ = _CoreOfPandapower


class _Finder:
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if name != "pandapower" and name not in _LOADED_ON_FIRST_USE:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # installed in some other way, and so imported as usual
            return None
        spec.loader = _CoreLoader(spec.loader, self._announce) if name == "pandapower" else LazyLoader(spec.loader)
        return spec


@contextmanager
def lean_imports(when_pandapower_loads: Callable[[], None] = lambda: None) -> Iterator[None]:
    finder = _Finder(when_pandapower_loads)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
