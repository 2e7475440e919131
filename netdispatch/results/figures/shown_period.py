"""Which period a figure of one period shows."""

from netdispatch.results.dispatch_result import Result


def shown_period(result: Result) -> int:
    """The position of the first period that breaks a limit, else of the peak demand."""
    for found in result.violations:
        has_a_state = found.kind != "load_flow"
        if found.period and has_a_state:
            return found.period - 1
    return int(result.demand_mw.argmax())


def when(result: Result) -> str:
    """For a caption: " in hour 7", or nothing if there is only one."""
    return f" in hour {shown_period(result) + 1}" if len(result.p_mw) > 1 else ""
