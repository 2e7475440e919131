"""From a formula's syntax to its tree. Whatever is not named here is refused, and what is constant is worked out."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from netdispatch.components.formulas.quantities import Label, Quantities, QuantityError
from netdispatch.components.formulas.source import Source
from netdispatch.components.formulas.tree import (
    Call,
    Constant,
    Formula,
    Node,
    Power,
    Previous,
    Product,
    Sum,
    Total,
    constant,
)
from netdispatch.io.files import LARGEST_NUMBER
from netdispatch.model.errors import suggest
from netdispatch.model.scenario import Scenario

MOST_DEPTH = 40
MOST_EXPONENT = 12
OF_ONE_VALUE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
}
OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
FUNCTIONS = (*OF_ONE_VALUE, *OF_SEVERAL, "total", "previous")
_WHAT_IT_MAY_HOLD = "A formula has numbers, parameters, quantities such as p('G1'), + - * / ** and a few functions."
_NO_LOW = np.array(-np.inf)
_NO_HIGH = np.array(np.inf)


def _times(factor: np.ndarray | float, node: Node) -> Node:
    return constant(factor * node.values) if isinstance(node, Constant) else Product((constant(factor), node))


def _are_same(first: Node, second: Node) -> bool:
    if type(first) is not type(second) or len(first.arguments) != len(second.arguments):
        return False
    own = (np.array_equal(value, vars(second)[name]) for name, value in vars(first).items() if name != "arguments")
    return all(own) and all(map(_are_same, first.arguments, second.arguments))


def _for_an_hour(node: Node) -> Node | None:
    """A sum of multiples of totals is the same as a cost in each hour."""
    if isinstance(node, Total):
        return node.arguments[0]
    if isinstance(node, Product) and isinstance(factor := node.arguments[0], Constant) and not factor.values.ndim:
        hourly = _for_an_hour(node.arguments[1])
        return hourly and Product((factor, hourly))
    return None


class Reader:
    """Of one formula."""

    def __init__(
        self, source: Source, scenario: Scenario, quantities: Quantities, parameters: Mapping[str, np.ndarray]
    ) -> None:
        self._source = source
        self._scenario = scenario
        self._quantities = quantities
        self._parameters = parameters
        self.used_parameters: set[str] = set()

    def cost(self, name: str) -> Formula:
        syntax = self._source.syntax()
        if isinstance(syntax, ast.Compare):
            raise self._source.refusal_at(syntax, "a cost is no comparison", "Put a limit under [constraints.own].")
        value = self._value(syntax, 0)
        return Formula(name, self._source.text, _for_an_hour(value) or value, True, _NO_LOW, _NO_HIGH)

    def limits(self, name: str) -> list[Formula]:
        syntax = self._source.syntax()
        if not isinstance(syntax, ast.Compare):
            self._value(syntax, 0)
            raise self._source.refusal_at(syntax, "a limit needs a comparison", "Write it like p('G1') <= 100.")
        kinds = {type(one) for one in syntax.ops}
        if not kinds <= {ast.LtE, ast.GtE, ast.Eq}:
            raise self._source.refusal_at(
                syntax, "only <=, >= and == compare", "A limit may be just met, so write <= for <."
            )
        if len(syntax.ops) > 2 or (len(syntax.ops) == 2 and kinds not in ({ast.LtE}, {ast.GtE})):
            raise self._source.refusal_at(
                syntax, "this chain is not a range", "Write low <= value <= high, or two limits."
            )
        sides = [self._value(side, 0) for side in (syntax.left, *syntax.comparators)]
        sides = sides[::-1] if kinds == {ast.GtE} else sides
        lowers = [self._ordered(name, syntax, *pair, is_equality=kinds == {ast.Eq}) for pair in pairwise(sides)]
        if len(lowers) == 2 and lowers[0].value is lowers[1].value:
            if (lowers[0].low > lowers[1].high).any():
                raise self._source.refusal_at(syntax, "its lower end is above its upper end", "Swap them.")
            return [replace(lowers[0], high=lowers[1].high)]
        return lowers

    def _ordered(self, name: str, syntax: ast.Compare, lower: Node, upper: Node, is_equality: bool) -> Formula:
        """lower ≤ upper. Unless one is a constant, the value is the left side less the right, as they were written."""
        if isinstance(lower, Constant) and isinstance(upper, Constant):
            raise self._source.refusal_at(syntax, "it compares two constants", "Limit a quantity, such as p('G1').")
        if not (isinstance(lower, Constant) or isinstance(upper, Constant)):
            if isinstance(syntax.ops[0], ast.GtE):
                lower, upper = constant(0.0), Sum((upper, _times(-1.0, lower)))
            else:
                lower, upper = Sum((lower, _times(-1.0, upper))), constant(0.0)
        if isinstance(lower, Constant):
            return Formula(
                name, self._source.text, upper, False, lower.values, lower.values if is_equality else _NO_HIGH
            )
        assert isinstance(upper, Constant)
        return Formula(name, self._source.text, lower, False, upper.values if is_equality else _NO_LOW, upper.values)

    def _worked_out(self, syntax: ast.expr, function: Callable[..., np.ndarray], *arguments: np.ndarray) -> Constant:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*arguments))
        has_begun = ~np.isnan(sum(arguments))
        if not np.isfinite(values[has_begun]).all():
            raise self._source.refusal_at(syntax, "this has no value", "Check it for a zero or a negative number.")
        if (np.abs(values[has_begun]) > LARGEST_NUMBER).any():
            raise self._source.refusal_at(syntax, f"this is larger than {LARGEST_NUMBER:g}", "Use larger units.")
        return constant(np.where(has_begun, values, np.nan))

    def _value(self, syntax: ast.expr, depth: int) -> Node:
        refusal = self._source.refusal_at
        if depth > MOST_DEPTH:
            raise refusal(syntax, f"it is nested more than {MOST_DEPTH} deep", "Simplify it.")
        match syntax:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if not abs(number) <= LARGEST_NUMBER:
                    raise refusal(syntax, f"this is larger than {LARGEST_NUMBER:g}", "Use larger units.")
                return constant(number)
            case ast.Name():
                return self._parameter(syntax)
            case ast.UnaryOp(op=ast.USub()):
                return _times(-1.0, self._value(syntax.operand, depth + 1))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._value(syntax.operand, depth + 1)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(syntax, depth)
            case ast.BinOp(op=ast.Mult() | ast.Div() | ast.Pow()):
                return self._operation(
                    syntax, self._value(syntax.left, depth + 1), self._value(syntax.right, depth + 1)
                )
            case ast.BinOp(op=ast.BitXor()):
                raise refusal(syntax, "^ is not a power here", "Write ** for it.")
            case ast.Call(func=ast.Name(id=word)):
                return self._call(syntax, word, depth)
            case ast.Compare() | ast.BoolOp():
                raise refusal(syntax, "a comparison is no value", "Give each limit an entry of its own.")
        raise refusal(syntax, "this is no part of a formula", _WHAT_IT_MAY_HOLD)

    def _parameter(self, syntax: ast.Name) -> Node:
        name = syntax.id
        if name in self._parameters:
            self.used_parameters.add(name)
            return constant(self._parameters[name])
        if name in (*FUNCTIONS, *self._quantities.words):
            mend = f"Write {name}(...), with its brackets."
        elif name in self._scenario.units.names:
            mend = f"For that unit's output, write p('{name}')."
        else:
            mend = f"{suggest(name, self._parameters)} " if self._parameters else ""
            mend += "A parameter is set under [parameters]."
        raise self._source.refusal_at(syntax, f"'{name[:40]}' is not a parameter", mend)

    def _sum(self, syntax: ast.BinOp, depth: int) -> Node:
        """A long sum is one level deep."""
        signed = []
        rest: ast.expr = syntax
        while isinstance(rest, ast.BinOp) and isinstance(rest.op, ast.Add | ast.Sub):
            signed.append((isinstance(rest.op, ast.Sub), rest.right))
            rest = rest.left
        terms = []
        for is_subtracted, term in reversed([*signed, (False, rest)]):
            value = self._value(term, depth + 1)
            terms.append(_times(-1.0, value) if is_subtracted else value)
        constants = [term.values for term in terms if isinstance(term, Constant)]
        if len(constants) == len(terms):
            return self._worked_out(syntax, lambda *values: reduce(np.add, values), *constants)
        return Sum(tuple(terms))

    def _scaled(self, syntax: ast.expr, factor: Constant, node: Node) -> Node:
        if isinstance(node, Constant):
            return self._worked_out(syntax, np.multiply, factor.values, node.values)
        if isinstance(node, Product) and isinstance(inner := node.arguments[0], Constant):
            return Product((self._worked_out(syntax, np.multiply, factor.values, inner.values), node.arguments[1]))
        return Product((factor, node))

    def _product(self, syntax: ast.expr, first: Node, second: Node) -> Node:
        for one, other in ((first, second), (second, first)):
            if isinstance(one, Constant):
                return self._scaled(syntax, one, other)
        for one, other in ((first, second), (second, first)):
            if isinstance(one, Product) and isinstance(factor := one.arguments[0], Constant):
                return self._scaled(syntax, factor, self._product(syntax, one.arguments[1], other))
        return Power((first,), 2.0) if _are_same(first, second) else Product((first, second))

    def _operation(self, syntax: ast.BinOp, left: Node, right: Node) -> Node:
        if isinstance(syntax.op, ast.Mult):
            return self._product(syntax, left, right)
        if isinstance(syntax.op, ast.Div):
            if isinstance(left, Constant) and isinstance(right, Constant):
                return self._worked_out(syntax, np.divide, left.values, right.values)
            if isinstance(right, Constant):
                return self._product(syntax, self._worked_out(syntax, np.reciprocal, right.values), left)
            return self._product(syntax, left, Power((right,), -1.0))
        if isinstance(left, Constant) and isinstance(right, Constant):
            return self._worked_out(syntax, np.power, left.values, right.values)
        if isinstance(right, Constant) and not right.values.ndim:
            if abs(exponent := float(right.values)) > MOST_EXPONENT:
                raise self._source.refusal_at(syntax.right, f"an exponent may be at most {MOST_EXPONENT}", "Use exp.")
            return constant(1.0) if exponent == 0 else left if exponent == 1 else Power((left,), exponent)
        logarithm = self._function(syntax.left, "log", [left])
        return Call((self._product(syntax, right, logarithm),), "exp")

    def _function(self, syntax: ast.expr, word: str, arguments: list[Node]) -> Node:
        constants = [one.values for one in arguments if isinstance(one, Constant)]
        if len(constants) < len(arguments):
            return Power(tuple(arguments), 0.5) if word == "sqrt" else Call(tuple(arguments), word)
        if word in OF_SEVERAL:
            return self._worked_out(syntax, lambda *values: reduce(OF_SEVERAL[word], values), *constants)
        return self._worked_out(syntax, OF_ONE_VALUE[word], *constants)

    def _over_time(self, syntax: ast.Call, word: str, argument: Node) -> Node:
        scenario = self._scenario
        if any(isinstance(node, Total) for node in argument.walk()):
            raise self._source.refusal_at(syntax, f"a total cannot stand inside {word}(...)", "Move it outside.")
        if word == "previous" and scenario.periods == 1:
            raise self._source.refusal_at(syntax, "the study has only one period", "Give the demand of several.")
        if not isinstance(argument, Constant):
            text = self._source.text_of(syntax.args[0])
            return Total((argument,), text) if word == "total" else Previous((argument,), text)
        by_period = np.broadcast_to(argument.values, scenario.periods)
        if word == "total":
            return self._worked_out(syntax, np.multiply, np.array(scenario.hours), np.nansum(by_period))
        return constant(np.append(np.nan, by_period[:-1]))

    def _label(self, syntax: ast.expr) -> Label:
        if (
            isinstance(syntax, ast.Constant)
            and type(syntax.value) in (str, int)
            and isinstance(syntax.value, str | int)
        ):
            return syntax.value[:200] if isinstance(syntax.value, str) else min(syntax.value, 10**15)
        mend = f"Put it in quotes: '{syntax.id}'." if isinstance(syntax, ast.Name) else "Write it like p('G1', 'G2')."
        raise self._source.refusal_at(syntax, "a name belongs here", mend)

    def _quantity(self, syntax: ast.Call, word: str) -> Node:
        keywords = {one.arg or "**": one for one in syntax.keywords}
        if len(keywords) < len(syntax.keywords):
            raise self._source.refusal_at(syntax, "a keyword is given twice", "For two types, add two quantities.")
        labels = [self._label(one) for one in syntax.args]
        try:
            return self._quantities.find(word, labels, {name: self._label(one.value) for name, one in keywords.items()})
        except QuantityError as error:
            at = error.argument
            place = syntax if at is None else keywords[at] if isinstance(at, str) else syntax.args[at]
            raise self._source.refusal_at(place, error.problem, error.mend) from None

    def _call(self, syntax: ast.Call, word: str, depth: int) -> Node:
        if word in self._quantities.words:
            return self._quantity(syntax, word)
        if word not in FUNCTIONS:
            known = [*self._quantities.words, *FUNCTIONS]
            mend = suggest(word.lower(), known)
            raise self._source.refusal_at(syntax.func, f"'{word[:40]}' is not a function or a quantity", mend)
        if syntax.keywords or (len(syntax.args) < 2 if word in OF_SEVERAL else len(syntax.args) != 1):
            count = "two values or more" if word in OF_SEVERAL else "one value"
            raise self._source.refusal_at(syntax, f"{word} takes {count}", "Correct what stands in its brackets.")
        arguments = [self._value(one, depth + 1) for one in syntax.args]
        if word in ("total", "previous"):
            return self._over_time(syntax, word, arguments[0])
        return self._function(syntax, word, arguments)
