"""Calling pandapower: with our options, without its chatter, and with its errors made the input's."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from netdispatch.model.errors import InputError, bad_input
from netdispatch.network.from_pandapower.load_shares import follows_voltage
from netdispatch.network.from_pandapower.net_tables import NotANumberError

if TYPE_CHECKING:
    from pandapower import pandapowerNet
else:
    pandapowerNet = dict  # its base class, since a study without a network must not wait for pandapower to load


@contextmanager
def quietly() -> Iterator[None]:
    """Keep pandapower's advice and numpy's overflow warnings off the user's terminal."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def runpp_options(net: Any) -> dict[str, Any]:
    # pandapower's numba functions are compiled afresh in every process, which takes longer than they save.
    ours = {"algorithm": "nr", "calculate_voltage_angles": True, "max_iteration": 30, "tolerance_mva": 1e-8}
    plain = {"numba": False, "lightsim2grid": False, "voltage_depend_loads": False, "check_connectivity": True}
    if follows_voltage(net):  # its Jacobian leaves the loads' slopes out, so it converges slowly
        plain |= {"voltage_depend_loads": True}
        ours |= {"max_iteration": 200}
    return {"trafo_model": "t", "trafo_loading": "current", **ours, **plain, **net.user_pf_options}


def is_net(candidate: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(candidate).__mro__)


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """pandapower meets malformed tables with whatever error comes first. Make that an input error."""
    try:
        with quietly():
            yield
    except InputError:
        raise
    except NotANumberError as error:
        raise bad_input(file, error.place, error.problem, "Write a plain number, or leave it empty.") from error
    except Exception as error:
        problem = f"pandapower cannot use this network ({type(error).__name__}: {str(error)[:300]})"
        raise bad_input(file, "", problem, "Mend it until `pandapower.runpp` accepts it.") from error
