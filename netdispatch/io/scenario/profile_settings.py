"""Whether a study follows the profiles that its net carries."""

from typing import Any, NamedTuple

from netdispatch.io.files import Reading
from netdispatch.io.scenario.scenario_inputs import Inputs
from netdispatch.io.scenario.schema import LOAD_SERIES
from netdispatch.model.errors import worded
from netdispatch.network.from_pandapower.calling import is_net

MOST_PERIODS_UNASKED = 1_000  # SimBench's nets carry a year, which takes too long to solve unless it is asked for


class ProfileWishes(NamedTuple):
    """All that the choice depends on."""

    mode: str | None  # network.profiles
    own_load_key: str | None  # by which the scenario gives the load itself
    chooses_periods: bool


def profile_wishes(inputs: Inputs) -> ProfileWishes:
    """Those for a net without profiles are always the same, so that another demand does not have it read again."""
    settings = inputs.settings
    mode = settings.network.profiles if settings.network else None
    net: Any = getattr(inputs.source("network.source"), "net", None)
    if not (is_net(net) and ("profiles" in net or len(net.get("controller", ())))):
        return ProfileWishes(mode, own_load_key=None, chooses_periods=False)
    loads = {"demand.mw": settings.demand.mw, "demand.file": settings.demand.file}
    loads |= {f"series.{name}": getattr(settings.series, name) for name in LOAD_SERIES}
    time = settings.time
    return ProfileWishes(
        mode=mode,
        own_load_key=next((key for key, value in loads.items() if value is not None), None),
        chooses_periods=any(value is not None for value in (time.start, time.periods, time.window)),
    )


def _why_not_followed(wishes: ProfileWishes, unasked_periods: int) -> str | None:
    if wishes.mode is None and wishes.own_load_key:
        return f"{wishes.own_load_key} gives the load. Remove that key to follow them."
    if wishes.mode is None and not wishes.chooses_periods and unasked_periods > MOST_PERIODS_UNASKED:
        words = worded(python='"time": {"start": 1, "periods": 96}', command="--set time.start=1 --set time.periods=96")
        return (
            f"none of their {unasked_periods:,} periods is chosen: this is one period, at the elements' own p_mw. "
            f"To choose some, add {words}; the start may be a date."
        )
    return None


def take_profiles(inputs: Inputs, net: Any, label: str, reading: Reading) -> tuple[Any, Any]:
    """The net without its profiles, and those that the study follows, or None. The given net is not changed."""
    from netdispatch.io.profiles import followers, simbench
    from netdispatch.io.profiles.const_control import const_controllers
    from netdispatch.io.profiles.reading import read_profiles

    wishes = profile_wishes(inputs)
    names = simbench.named_profiles(net)
    controllers = const_controllers(net)
    if not (names or controllers):
        if wishes.mode not in (None, "ignore"):
            mend = "Give it net.profiles and the elements' column `profile`, or a ConstControl; or remove this key."
            raise inputs.refuse("network.profiles", "the network carries no profiles", mend)
        return net, None
    bare = followers.without_profiles(net, controllers, bool(names))
    # A ConstControl without a data source only keeps the present value.
    controllers = {index: one for index, one in controllers.items() if one.data_source is not None}
    if not (names or controllers):
        return bare, None
    if wishes.mode == "ignore":
        reading.assumptions.append('The net\'s profiles are not followed, since network.profiles is "ignore".')
        return bare, None
    unasked_periods = 0 if controllers else max(map(len, simbench.tables_of(net).values()))
    if reason := _why_not_followed(wishes, unasked_periods):
        reading.warnings.append(f"The net's profiles are not followed, since {reason}")
        return bare, None
    if wishes.own_load_key:
        problem = f"the profiles give the load, and so does {wishes.own_load_key}"
        raise inputs.refuse("network.profiles", problem, "Keep one of them; demand.scale scales the profiles' loads.")
    profiles = followers.followed(net, read_profiles(net, label, names, controllers, reading), reading)
    followers.size_empty_loads(bare, profiles)
    followers.make_units(bare, profiles)
    return bare, profiles
