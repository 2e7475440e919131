"""`losses`: Kron's coefficients at the network's own operating point, and their error away from it."""

from typing import Any

import numpy as np

from netdispatch.io.scenario.loading import ScenarioLike, read_scenario
from netdispatch.model.budget import Listener
from netdispatch.model.errors import bad_input
from netdispatch.results.loss_result import Losses
from netdispatch.running.assemble import command, provenance
from netdispatch.running.clock import running
from netdispatch.running.idle_settings import Call, idle_settings

SAMPLES = 200
REDISPATCH_PERCENT = (5, 10, 20, 40)
LOAD_PERCENT = (-30, -20, -10, 10, 20)


def losses(scenario: ScenarioLike, *, progress: Listener | None = None) -> Losses:
    """Derive Kron's loss formula from a network, and compare it with AC load flows as the outputs and the load move.

    Args:
        scenario: Anything that `load_scenario` takes. It needs a network, but no costs.
        progress: Called with the `stage` as the run goes.

    Returns:
        The coefficients `b`, `b0` and `b00` in MW terms, in the order of `units`, and the formula's `errors`.

    Raises:
        InputError: There is no network, it cannot be used, or its load flow does not converge.

    Example:
        >>> nd.losses("saadat5").b.shape
        (3, 3)
    """
    scenario = read_scenario(scenario, None, priced=False)
    if not (grid := scenario.grid):
        raise bad_input(scenario.source, "network", "there is no network to derive losses from", "Add [network].")
    from netdispatch.grid import kron
    from netdispatch.grid.batch import BatchLoadFlow

    with running(None, progress) as budget:
        formula, p_mw = kron.at_own_point(grid)
        flow, rng, errors = BatchLoadFlow(grid), np.random.default_rng(scenario.seed), []
        noise = rng.uniform(-1, 1, (SAMPLES, len(p_mw)))
        moves: list[tuple[str, int, Any, float]] = [
            ("each output moved at random, up to", size, 1 + size / 100 * noise, 1.0) for size in REDISPATCH_PERCENT
        ]
        moves += [("load and all outputs scaled by", size, 1 + size / 100, 1 + size / 100) for size in LOAD_PERCENT]
        for move, size, factors, load_scale in moves:
            state = flow.solve(p_mw * factors, load_scale=load_scale)
            ac_mw = state.loss_mw[state.converged]
            error_mw = np.abs(formula.loss_mw(state.p_mw[state.converged]) - ac_mw)
            figures = (ac_mw.mean(), error_mw.mean(), error_mw.max()) if len(ac_mw) else (None,) * 3
            named = dict(zip(("ac_loss_mw", "mean_error_mw", "max_error_mw"), figures))
            errors.append({"move": move, "percent": size, "converged": len(ac_mw), **named})
    found = Losses(
        **provenance(scenario, "losses"),
        seconds=budget.elapsed,
        command=command(scenario, "losses", {}, {}),
        units=list(scenario.units.names),
        b=formula.b,
        b0=formula.b0,
        b00=formula.b00,
        base_mva=float(grid.net.sn_mva),
        p_mw=p_mw,
        loss_mw=float(p_mw.sum() - grid.load_mw - grid.fixed_draw_mva.real.sum()),
        kron_loss_mw=float(formula.loss_mw(p_mw)),
        errors=errors,
    )
    found.warnings += idle_settings(Call("losses", scenario))
    return found
