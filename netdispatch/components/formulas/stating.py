"""A formula's tree as a value of the statement."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from netdispatch.components.contract.model import models
from netdispatch.components.formulas import tree
from netdispatch.components.formulas.tree import OWN, Node, sense_of_arguments
from netdispatch.model.network import LOWER, Grid
from netdispatch.model.scenario import Scenario
from netdispatch.problem import functions, network_quantities, nonlinear
from netdispatch.problem.curves import Curves
from netdispatch.problem.expression import Expression
from netdispatch.problem.statement import FUEL, Statement

_FUNCTIONS = {"exp": functions.Exp(), "log": functions.Log(), "sin": functions.Sine()}


def _added(first: Curves | None, second: Curves | None) -> Curves | None:
    return first + second if first and second else first or second


class Value(NamedTuple):
    """The units' curves are kept apart for as long as possible, since the methods know them well."""

    linear: Expression  # (periods, 1), or (1, 1) if it is the same in all
    hourly_curves: Curves | None = None  # summed over the units that run,
    total_curves: Curves | None = None  # and these over the periods too

    def plus(self, other: "Value") -> "Value":
        return Value(
            self.linear + other.linear,
            _added(self.hourly_curves, other.hourly_curves),
            _added(self.total_curves, other.total_curves),
        )

    def times(self, factor: float) -> "Value":
        hourly, total = (
            curves * factor if curves and factor else None for curves in (self.hourly_curves, self.total_curves)
        )
        return Value(factor * self.linear, hourly, total)


class Stating:
    """For the formula of this name."""

    def __init__(self, statement: Statement, scenario: Scenario, name: str, is_cost: bool) -> None:
        self._statement = statement
        self._scenario = scenario
        self._name = name
        self._is_cost = is_cost

    @property
    def _grid(self) -> Grid:
        assert self._scenario.grid is not None
        return self._scenario.grid

    def in_each_period(self, value: Expression) -> Expression:
        return value + np.zeros((self._scenario.periods, 1))

    def without_curves(self, value: Value, sense: int) -> Expression:
        linear = value.linear
        if value.hourly_curves:
            linear += nonlinear.sum_of_curves(self._statement, value.hourly_curves, sense)
        if value.total_curves:
            linear += nonlinear.sum_of_curves(self._statement, value.total_curves, sense).sum(axis=0, keepdims=True)
        return linear

    def linear(self, node: Node, sense: int) -> Expression:
        return self.without_curves(self.value(node, sense), sense)

    def value(self, node: Node, sense: int) -> Value:
        inner = sense_of_arguments(node, sense)
        match node:
            case tree.Constant():
                return Value(Expression.of_numbers(node.values.reshape(-1, 1)))
            case tree.Quantity(word="fuel_cost" | "emission"):
                return self._curves(node)
            case tree.Quantity():
                return Value(self._quantity(node, sense).sum(axis=1, keepdims=True))
            case tree.Offered():
                return Value(self._offered(node, sense))
            case tree.Sum():
                return reduce(Value.plus, (self.value(term, inner) for term in node.arguments))
            case tree.Product(arguments=(tree.Constant() as factor, other)) if not factor.values.ndim:
                return self.value(other, inner).times(float(factor.values))
            case tree.Total():
                return self._total(node, sense)
        arguments = [self.linear(argument, inner) for argument in node.arguments]
        return Value(self._function_of(node, arguments, sense))

    def _offered(self, node: tree.Offered, sense: int) -> Expression:
        statement = self._statement
        name = node.in_statement
        stated = (model.offered(statement, self._scenario, name, sense) for model in models())
        found = statement.quantity(name) if statement.has(name) else next(filter(None, stated), None)
        if found is None:  # such as a reactive output that has no range
            return Expression.of_numbers(np.zeros((1, 1)))
        return found[:, list(node.at)].sum(axis=1, keepdims=True)

    def _curves(self, node: tree.Quantity) -> Value:
        scenario = self._scenario
        statement = self._statement
        is_named = np.isin(np.arange(len(scenario.units)), node.at)
        linear = Expression.of_numbers(np.zeros((scenario.periods, 1)))
        if node.word == "emission":
            return Value(linear, Curves.of_emission(statement.core.units, node.pollutant).times_each(is_named))
        by_prices = [] if scenario.price_change is None else [scenario.price_change * statement.p]
        for further in (*by_prices, *statement.further_fuel_costs):
            linear += further[:, is_named].sum(axis=1, keepdims=True)
        return Value(linear, statement.curves(FUEL).times_each(is_named))

    def _quantity(self, node: tree.Quantity, sense: int) -> Expression:
        """(periods, elements)"""
        statement = self._statement
        at = np.array(node.at, dtype=int)
        match node:
            case tree.Quantity(word="p"):
                return statement.p[:, at]
            case tree.Quantity(word="on") if statement.states:
                return Expression.of_variables(statement.states.on[:, at])
            case tree.Quantity(word="on"):
                return Expression.of_numbers(statement.core.running[:, at])
            case tree.Quantity(word="loss"):
                return network_quantities.loss_mw(statement)
            case tree.Quantity(word="q"):
                return network_quantities.reactive_mvar(statement, self._grid, at)
            case tree.Quantity(word="vm"):
                return network_quantities.voltage_pu(statement, self._grid, self._grid.buses.node[at])
            case tree.OfBranch(word="flow"):
                return network_quantities.flow_mw(statement, self._grid, np.array(node.ends))
            case tree.OfBranch():
                rated = np.array(node.ends), np.array(node.rating_pu), node.by_current
                return network_quantities.loading_percent(statement, self._grid, *rated, sense)
        if not len(nodes := self._grid.load_bus_nodes):
            return Expression.of_numbers(np.zeros((1, 1)))
        return nonlinear.magnitude(statement, network_quantities.voltage_pu(statement, self._grid, nodes) - 1, sense)

    def _tying_periods(self, value: Expression) -> Expression:
        """Only a row shows that periods cannot be solved apart, and a cost by itself has none."""
        if not self._is_cost:
            return value
        per_mw = float(self._statement.per_mw(value).max())
        return per_mw * nonlinear.derived(self._statement, value / per_mw).where(value.has_value)

    def over_horizon(self, value: Value, sense: int) -> Value:
        """Σ hours × value, over the periods in which it has begun."""
        if not value.linear.has_value.all() or value.total_curves:
            value = Value(self.without_curves(value, sense))
        summed = self.in_each_period(value.linear).or_else(0.0).sum(axis=0, keepdims=True)
        return Value(summed, total_curves=value.hourly_curves).times(self._scenario.hours)

    def _total(self, node: tree.Total, sense: int) -> Value:
        own = self.over_horizon(self.value(node.arguments[0], sense), sense).times(node.factor)
        elsewhere = nonlinear.unknown(self._statement) if np.isnan(node.elsewhere) else node.elsewhere
        total = own._replace(linear=own.linear + elsewhere)
        return Value(self._tying_periods(self.without_curves(total, sense))) if self._is_cost else total

    def _previous(self, node: tree.Previous, value: Expression) -> Expression:
        is_unknown = node.before is not None and np.isnan(node.before)
        before = np.nan if node.before is None else 0.0 if is_unknown else node.before
        earlier = self.in_each_period(value).previous(before=before)
        if is_unknown:
            earlier += nonlinear.unknown(self._statement) * (np.arange(self._scenario.periods) == 0)[:, None]
        return self._tying_periods(earlier)

    def _applied(self, function: functions.Function, value: Expression, sense: int) -> Expression:
        """Where the argument could leave the function's domain, that is part of the limit."""
        statement = self._statement
        if (statement.range_of(value)[LOWER] < function.least_argument).any():
            limited = value if value.shape[0] == self._scenario.periods else value[0]
            phrase = "the need for '{}' to have a value"
            statement.limit(
                OWN,
                [self._name],
                limited,
                low=function.least_argument,
                phrases=phrase,
                per_mw=statement.per_mw(limited),
                is_projected=True,
            )
        return nonlinear.apply(statement, function, value, sense)

    def _greatest(self, values: list[Expression], sense: int) -> Expression:
        if len(values) == 1:
            return values[0]
        halves = (self._greatest(half, sense) for half in (values[::2], values[1::2]))
        return nonlinear.greater(self._statement, next(halves), next(halves), sense)

    def _function_of(self, node: Node, arguments: list[Expression], sense: int) -> Expression:
        statement = self._statement
        first = arguments[0]
        match node:
            case tree.Previous():
                return self._previous(node, first)
            case tree.Product():
                for factor, other in (arguments, arguments[::-1]):
                    if not factor.coefficients.any():
                        return other.or_else(0.0).where(other.has_value & factor.has_value) * np.nan_to_num(
                            factor.constant
                        )
                return nonlinear.product(statement, first, arguments[1], sense)
            case tree.Power():
                return self._applied(functions.Power(node.exponent), first, sense)
            case tree.Call(function="abs"):
                return nonlinear.magnitude(statement, first, sense)
            case tree.Call(function="max"):
                return self._greatest(arguments, sense)
            case tree.Call(function="min"):
                return -self._greatest([-one for one in arguments], -sense)
            case tree.Call(function="cos"):
                return self._applied(functions.Sine(), first + np.pi / 2, sense)
        assert isinstance(node, tree.Call)
        return self._applied(_FUNCTIONS[node.function], first, sense)
