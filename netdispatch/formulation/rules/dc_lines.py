"""A DC line delivers what it is sent, less a share of that and a fixed loss."""

from netdispatch.formulation.base import Model, Rule, never


def add_dc_lines(model: Model) -> None:
    assert model.scenario.grid is not None
    links, program = model.scenario.grid.links, model.program
    lost = links.loss_mw / model.base_mw
    rows = program.row(-lost, -lost, shape=(model.scenario.periods, 1))
    program.add(rows, model.p[:, links.receiving])
    program.add(rows, model.p[:, links.sending], links.kept_share)


DC_LINES = Rule(
    "DC lines",
    lambda scenario: scenario.grid and scenario.grid.links.names,
    add_dc_lines,
    only_restricts=True,
    couples_periods=never,
)
