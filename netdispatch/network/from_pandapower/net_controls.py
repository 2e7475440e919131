"""The cells of a working copy that set its controls. Making one never changes what the net's load flow gives."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from netdispatch.model.controls import NetParameter
from netdispatch.model.network import Element
from netdispatch.network.from_pandapower.net_tables import BUS_COLUMNS, flags, numbers, running

TRANSFORMER_TABLES = ("trafo", "trafo3w")
_SWITCH_KINDS = {"trafo": "t", "trafo3w": "t3"}  # a switch's `et`
_RATIO_TYPES = ("Ratio", "Symmetrical")  # pandapower's load flow treats the two alike
_ADDED_STEP_PERCENT = 1.0  # of a tap changer that we add. Any would do, since its position need not be whole


class UnfitError(Exception):
    """An element cannot be the control that was asked for. The `problem` follows the element's name."""

    def __init__(self, problem: str, mend: str) -> None:
        super().__init__(problem, mend)
        self.problem = problem
        self.mend = mend


class Positions(NamedTuple):
    """The whole numbers between which the net lets a parameter move."""

    first: float
    last: float


@dataclass(frozen=True)
class TapChanger:
    """A transformer's tap columns. Text that is missing is empty, a step 0, and a position NaN."""

    type: str
    side: str
    step_percent: float
    step_degree: float
    neutral: float
    position: float
    positions: Positions

    @property
    def acts(self) -> bool:
        """Whether pandapower's load flow heeds its position."""
        has_step = self.step_percent != 0 or (self.type == "Ideal" and self.step_degree != 0)
        return bool(self.type and self.side) and has_step

    @property
    def moves_both(self) -> bool:
        """Whether it moves ratio and angle together."""
        return self.acts and self.type in _RATIO_TYPES and self.step_degree != 0

    @property
    def ratio_per_step(self) -> complex:
        """What a step adds to the tapped winding's voltage, in per unit of its rating."""
        return cmath.rect(self.step_percent / 100, math.radians(self.step_degree)) if self.type in _RATIO_TYPES else 0j

    def ratio_at(self, position: float) -> complex:
        steps = position - self.neutral
        return 1 + 0j if math.isnan(steps) else 1 + steps * self.ratio_per_step

    @property
    def has_range(self) -> bool:
        return not any(map(math.isnan, self.positions)) and self.positions.first != self.positions.last

    @property
    def direction(self) -> int:
        """The sign with which its angle adds to the transformer's phase shift."""
        return 1 if self.side == "hv" else -1


def _number(net: Any, element: Element, column: str, default: float = math.nan) -> float:
    table, index = element
    return float(numbers(net[table].loc[[index]], column, default)[0])


def _text(net: Any, element: Element, column: str) -> str:
    table, index = element
    value = net[table].at[index, column] if column in net[table] else None
    return value if isinstance(value, str) and value not in ("nan", "None") else ""


def _set_number(net: Any, element: Element, column: str, value: float) -> None:
    table, index = element
    net[table][column] = numbers(net[table], column)  # a column of integers would refuse a value between two steps
    net[table].at[index, column] = value


def _set_text(net: Any, element: Element, column: str, value: str) -> None:
    table, index = element
    net[table][column] = net[table][column].astype(object) if column in net[table] else None
    net[table].at[index, column] = value


def supplied_buses(net: Any) -> set[int]:
    """The buses in service that have a path to a slack."""
    from pandapower.topology import unsupplied_buses

    return set(net.bus.index[flags(net.bus, "in_service")]) - unsupplied_buses(net)


def is_energised(net: Any, transformer: Element, supplied: set[int]) -> bool:
    table, index = transformer
    buses = [int(net[table].at[index, column]) for column in BUS_COLUMNS[table]]
    if not _number(net, transformer, "in_service") or not flags(net.bus.loc[buses], "in_service").all():
        return False
    switches = net.switch[(net.switch["et"] == _SWITCH_KINDS[table]) & (net.switch["element"] == index)]
    opened_at = set(switches["bus"][~flags(switches, "closed")])
    return any(bus in supplied and bus not in opened_at for bus in buses)


def tap_changer(net: Any, transformer: Element, prefix: str = "tap") -> TapChanger:
    return TapChanger(
        type=_text(net, transformer, f"{prefix}_changer_type"),
        side=_text(net, transformer, f"{prefix}_side"),
        step_percent=_number(net, transformer, f"{prefix}_step_percent", 0.0),
        step_degree=_number(net, transformer, f"{prefix}_step_degree", 0.0),
        neutral=_number(net, transformer, f"{prefix}_neutral"),
        position=_number(net, transformer, f"{prefix}_pos"),
        positions=Positions(_number(net, transformer, f"{prefix}_min"), _number(net, transformer, f"{prefix}_max")),
    )


def _modelled_changer(net: Any, transformer: Element) -> TapChanger:
    """The transformer's tap changer, if a control can be it or stand beside it."""
    table = transformer[0]
    changer = tap_changer(net, transformer)
    if "tap_changer_type" not in net[table] and "tap_phase_shifter" in net[table]:
        raise UnfitError("has the tap columns of pandapower 2", "Update the net with `pandapower.convert_format`.")
    if changer.type == "Tabular" or _number(net, transformer, "tap_dependency_table", 0.0):
        mend = 'Set tap_dependency_table to False, and describe it as a "Ratio" or an "Ideal" changer.'
        raise UnfitError("has a tabular tap changer, which cannot be a control", mend)
    if changer.type not in ("", "Ideal", *_RATIO_TYPES):
        raise UnfitError(f"has the unknown tap_changer_type '{changer.type[:40]}'", 'Set it to "Ratio" or "Ideal".')
    if tap_changer(net, transformer, "tap2").acts:
        mend = "Work its effect into the rated voltages and shift_degree, and clear tap2_changer_type."
        raise UnfitError("has a second tap changer, which a control cannot stand beside", mend)
    if not changer.acts:
        return changer
    if f"{changer.side}_bus" not in BUS_COLUMNS[table]:
        raise UnfitError(f"has the unknown tap_side '{changer.side[:40]}'", "Name one of its windings, such as hv.")
    if _number(net, transformer, "tap_at_star_point", 0.0):
        mend = "Set tap_at_star_point to False, if a tap at the terminal describes it well enough."
        raise UnfitError("has its tap at the star point, which cannot be a control", mend)
    if changer.type == "Ideal" and changer.step_percent != 0 and changer.step_degree != 0:
        mend = 'Keep one of the two, or set the type to "Symmetrical".'
        raise UnfitError('has an "Ideal" tap changer with both tap_step_percent and tap_step_degree', mend)
    return changer


def _add_ratio_changer(net: Any, transformer: Element) -> TapChanger:
    """One at its neutral position. Changing vn_hv_kv instead would change the rated current too."""
    _set_text(net, transformer, "tap_changer_type", "Ratio")
    _set_text(net, transformer, "tap_side", "hv")
    cells = {"tap_step_percent": _ADDED_STEP_PERCENT, "tap_step_degree": 0.0, "tap_neutral": 0.0, "tap_pos": 0.0}
    for column, value in (cells | {"tap_min": math.nan, "tap_max": math.nan}).items():
        _set_number(net, transformer, column, value)
    if transformer[0] == "trafo3w":
        net.trafo3w.at[transformer[1], "tap_at_star_point"] = False
    return tap_changer(net, transformer)


def _position_parameter(
    net: Any, transformer: Element, changer: TapChanger, at_neutral: float, per_step: float
) -> NetParameter:
    neutral = 0.0 if math.isnan(changer.neutral) else changer.neutral
    is_placed = not math.isnan(changer.position - changer.neutral)  # pandapower takes any other to be at neutral
    _set_number(net, transformer, "tap_neutral", neutral)
    _set_number(net, transformer, "tap_pos", changer.position if is_placed else neutral)
    return NetParameter(*transformer, "tap_pos", offset=at_neutral - per_step * neutral, slope=per_step)


def _rated_voltage_pu(net: Any, transformer: Element, side: str) -> float:
    bus = int(_number(net, transformer, f"{side}_bus"))
    return _number(net, transformer, f"vn_{side}_kv") / float(net.bus.at[bus, "vn_kv"])


def ratio_parameter(net: Any, transformer: Element) -> NetParameter:
    """The position of the transformer's tap changer. It is given one if it has none."""
    changer = _modelled_changer(net, transformer)
    if changer.acts and changer.type == "Ideal":
        raise UnfitError("has a tap changer that moves the angle, not the ratio", "Make this control a shift.")
    if changer.moves_both:
        raise UnfitError("has a tap changer that moves ratio and angle together", "Make this control a position.")
    if not changer.acts:
        changer = _add_ratio_changer(net, transformer)
    neutral_ratio = _rated_voltage_pu(net, transformer, changer.side)
    if transformer[0] == "trafo":
        neutral_ratio /= _rated_voltage_pu(net, transformer, "lv" if changer.side == "hv" else "hv")
    return _position_parameter(net, transformer, changer, neutral_ratio, neutral_ratio * changer.step_percent / 100)


def position_parameter(net: Any, transformer: Element, ends: tuple[float, float]) -> NetParameter:
    """The position of a tap changer that moves ratio and angle together, which is to move between these ends."""
    if not (changer := _modelled_changer(net, transformer)).moves_both:
        mend = "Make this control a tap or a shift, or give it a tap_side, a tap_step_percent and a tap_step_degree."
        raise UnfitError("has no tap changer that moves ratio and angle together", mend)
    _position_parameter(net, transformer, changer, 0.0, 1.0)
    changer = tap_changer(net, transformer)
    for position in (*ends, changer.position):
        if changer.ratio_at(position).real <= 0:
            problem = f"has a winding whose voltage is reversed at position {position:g}"
            raise UnfitError(problem, "Correct its range or its step.")
    return NetParameter(*transformer, "tap_pos", offset=0.0, slope=1.0)


def _changer_shift_degree(changer: TapChanger) -> float:
    """What the tap changer adds to the phase shift where it now stands."""
    steps = changer.position - changer.neutral
    if changer.moves_both:
        return changer.direction * math.degrees(cmath.phase(changer.ratio_at(changer.position)))
    if not changer.acts or changer.type != "Ideal":
        return 0.0
    if changer.step_degree != 0:
        shift_degree = steps * changer.step_degree
    else:
        half_chord = steps * changer.step_percent / 200
        shift_degree = 2 * math.degrees(math.asin(half_chord)) if abs(half_chord) <= 1 else math.nan
    if math.isnan(shift_degree):
        raise UnfitError("has a tap position that gives no angle", "Correct its tap_pos and tap_neutral.")
    return changer.direction * shift_degree


def shift_parameter(net: Any, transformer: Element) -> NetParameter:
    """The transformer's `shift_degree`. Its tap changer keeps its position."""
    if transformer[0] == "trafo3w":
        mend = 'Give it an "Ideal" tap changer and set controls.taps, or add a two-winding phase shifter.'
        raise UnfitError("has three windings, and so no single phase shift", mend)
    offset = _changer_shift_degree(_modelled_changer(net, transformer))
    _set_number(net, transformer, "shift_degree", _number(net, transformer, "shift_degree", 0.0))
    return NetParameter(*transformer, "shift_degree", offset, slope=1.0)


def own_tap_parameter(net: Any, transformer: Element) -> NetParameter:
    """The position of a tap changer with a range of its own. It sets the shift, the ratio, or both."""
    changer = _modelled_changer(net, transformer)
    if not changer.acts or math.isnan(changer.neutral):
        mend = 'Give it a tap_changer_type such as "Ratio", a tap_side, a tap_neutral and a step; or clear its range.'
        raise UnfitError("has a tap range, but a tap changer that pandapower's load flow ignores", mend)
    first, last = changer.positions
    if first > last or not (last - first).is_integer():
        problem = f"has tap_min {first:g} and tap_max {last:g}"
        raise UnfitError(problem, "Put tap_max a whole number of steps above tap_min.")
    if changer.moves_both:
        return position_parameter(net, transformer, changer.positions)
    if changer.type != "Ideal":
        return ratio_parameter(net, transformer)
    if changer.step_degree == 0:
        problem = 'has an "Ideal" tap changer with steps in percent, which are not equal in angle'
        raise UnfitError(problem, "Give tap_step_degree in place of tap_step_percent.")
    fixed_shift = "shift_degree" if transformer[0] == "trafo" else f"shift_{changer.side}_degree"
    at_neutral_degree = _number(net, transformer, fixed_shift, 0.0)
    return _position_parameter(net, transformer, changer, at_neutral_degree, changer.direction * changer.step_degree)


def new_shunt_parameter(net: Any, bus: int, name: str) -> NetParameter:
    """The step of a new shunt, which injects 1 Mvar a step and stands at step 0."""
    import pandapower as pp

    index = int(pp.create_shunt(net, bus, q_mvar=-1.0, step=0, name=name))
    _set_number(net, ("shunt", index), "step", 0.0)
    return NetParameter("shunt", index, "step", offset=0.0, slope=1.0)


def own_shunts(net: Any) -> dict[int, int]:
    """The bus of each shunt in service, by its index. Those that stand for a branch's charging are left out."""
    rows = running(net, "shunt")
    rows = rows[rows["charging_of"].isna()] if "charging_of" in rows else rows
    return {int(index): int(bus) for index, bus in rows["bus"].items()}


def shunt_positions(net: Any, index: int) -> Positions:
    return Positions(0.0, _number(net, ("shunt", index), "max_step"))


def own_shunt_parameter(net: Any, index: int) -> NetParameter:
    """The step of one of the net's shunts. pandapower counts its reactive power as drawn, and at its own vn_kv."""
    shunt = ("shunt", index)
    bus_kv = float(net.bus.at[net.shunt.at[index, "bus"], "vn_kv"])
    if _number(net, shunt, "step_dependency_table", 0.0):
        mend = "Set its step_dependency_table to False, and give q_mvar for one step."
        raise UnfitError("takes its power from a table of steps, which cannot be a control", mend)
    if not (rated_kv := _number(net, shunt, "vn_kv", bus_kv)) > 0:
        raise UnfitError("has a vn_kv that is not positive", "Give it its rated voltage.")
    _set_number(net, shunt, "step", _number(net, shunt, "step"))
    return NetParameter(*shunt, "step", offset=0.0, slope=-_number(net, shunt, "q_mvar") * (bus_kv / rated_kv) ** 2)
