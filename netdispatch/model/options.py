"""A method's options are its keyword arguments, checked against their annotations."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic_core import PydanticCustomError

from netdispatch.model.errors import Fault, raise_faults, suggest, worded


def _as_share(value: Any) -> Any:
    """A number from 0 to 1, which may be written as a percentage."""
    share = value
    if isinstance(value, str) and value.strip().endswith("%"):
        with suppress(ArithmeticError):
            share = float(Decimal(value.strip()[:-1]) / 100)
    if not (type(share) is not bool and isinstance(share, int | float) and 0 <= share <= 1):
        raise PydanticCustomError("share", "Give a share from 0 to 1, such as 0.001, or a percentage, such as 0.1%")
    return share


DEFAULT_GAP = 1e-6
Gap = Annotated[float, BeforeValidator(_as_share)]
Share = Annotated[float, Field(ge=0, le=1)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Whole = Annotated[int, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Few = Annotated[int, Field(ge=1, le=1000)]
Kicks = Annotated[int, Field(ge=0, le=10_000_000)]
Size = Annotated[int, Field(ge=4, le=1_000_000)]


def checked(value: Any, kind: Any, file: str, place: str, faults: list[Fault]) -> Any:
    value = value.item() if hasattr(value, "item") and getattr(value, "ndim", 1) == 0 else value
    try:
        return TypeAdapter(kind, config=ConfigDict(strict=True, arbitrary_types_allowed=True)).validate_python(value)
    except ValidationError as error:
        faults.append(Fault(file, place, f"{value!r} is not allowed", f"{error.errors()[0]['msg']}."))
        return value


def require(value: Any, kind: Any, place: str) -> Any:
    """One argument of a study, checked; None passes."""
    faults: list[Fault] = []
    value = value if value is None else checked(value, kind, "", place, faults)
    raise_faults(faults)
    return value


def resolve_options(
    parameters: list[inspect.Parameter], given: Mapping[str, Any], method: str, file: str
) -> dict[str, Any]:
    """The given options over the parameters' defaults. An unknown or ill-typed one is an input error."""
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    options = {name: p.default for name, p in named.items()}
    faults = list[Fault]()
    for name, value in given.items():
        kind = named[name].annotation if name in named else inspect.Parameter.empty
        if name not in named and not takes_any:
            faults.append(Fault(file, f"method.{name}", f"{method} has no such option", suggest(name, named)))
        elif kind is inspect.Parameter.empty or isinstance(kind, str):
            options[name] = value
        else:
            options[name] = checked(value, kind, file, f"method.{name}", faults)
    for name in [name for name, value in options.items() if value is inspect.Parameter.empty]:
        mend = worded(python=f"Pass {name}=VALUE.", command=f"Pass --set method.{name}=VALUE.")
        faults.append(Fault(file, f"method.{name}", f"{method} needs this option", mend))
    raise_faults(faults)
    return options


def option_parameters(function: Callable[..., Any], skip: int) -> list[inspect.Parameter]:
    """A function's parameters after the first `skip`, which the study supplies."""
    return list(inspect.signature(function).parameters.values())[skip:]
