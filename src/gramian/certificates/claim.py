"""The problem that a certificate speaks of, read as written: no rule, no relaxation, no float."""

import functools
import hashlib
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from gramian.algebra.parser import Parser
from gramian.algebra.polynomial import Constraint, Polynomial, terms_of
from gramian.algebra.variables import variable
from gramian.algebra.words import KINDS, Terms
from gramian.errors import InputError, TooLargeError

MAX_VARIABLES = 100_000

_SENSES = ("minimize", "maximize")


class Hypothesis(NamedTuple):
    """``matrix >= 0`` or ``matrix[0][0] == 0``: as operators, or only ``in_mean``."""

    matrix: tuple[tuple[Polynomial, ...], ...]
    equality: bool
    in_mean: bool


@dataclass(frozen=True, eq=False)
class Claim:
    """A problem. ``groups`` gives the commuting group of each variable that has one."""

    sense: str
    objective: Polynomial
    constraints: list[Hypothesis]
    groups: dict[str, int]
    operators: bool
    trace: bool


class Reader:
    """Reads a problem, and then further polynomials in its variables."""

    def __init__(self, document: object) -> None:
        keys = (*_SENSES, "constraints", "commute", "trace")
        problem = table(document, "problem", ["variables"], keys)
        senses = [sense for sense in _SENSES if sense in problem]
        if len(senses) != 1:
            raise InputError("problem: give exactly one of minimize and maximize")
        if not isinstance(trace := problem.get("trace", False), bool):
            raise InputError("problem: trace must be true or false")
        variables = _variables(problem["variables"])
        self._parser = Parser(variables.values())
        self._polynomial = functools.cache(self._parser.polynomial)
        texts = listed(problem.get("constraints", []), "constraints")
        self.claim = Claim(
            senses[0],
            self._parsed(self._polynomial, problem[senses[0]], senses[0]),
            [self._hypothesis(text, f"constraint {k}") for k, text in enumerate(texts, 1)],
            _groups(problem.get("commute", []), variables),
            any(problem["variables"].get(kind) for kind in ("hermitian", "operator")),
            trace,
        )

    def terms(self, text: object, place: str) -> Terms:
        return terms_of(self._parsed(self._polynomial, text, place))

    def _hypothesis(self, text: object, place: str) -> Hypothesis:
        constraint, *others = self._parsed(self._parser.constraints, text, place)
        if others:
            raise InputError(f"{place}: holds several comparisons; give each its own text")
        in_mean = not isinstance(constraint, Constraint)
        matrix = ((constraint.polynomial,),) if in_mean else constraint.matrix
        return Hypothesis(matrix, constraint.relation == "==", in_mean)

    @staticmethod
    def _parsed(parse: Any, text: object, place: str) -> Any:
        if not isinstance(text, str):
            raise InputError(f"{place}: must be text")
        if re.search(r"sqrt\s*\(", text):  # the parser's one step in floating point
            raise InputError(f"{place}: sqrt is not exact; write a fraction or a decimal")
        try:
            return parse(text)
        except InputError as error:
            raise type(error)(f"{place}: {error}") from None


def digest_of(problem: object) -> str:
    """SHA-256 of a problem's JSON, with sorted keys and no spaces between items."""
    text = json.dumps(problem, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def table(
    value: object, place: str, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Any]:
    """``value``, if it is a table with these keys. Another key could pass for part of a claim."""
    if not isinstance(value, dict):
        raise InputError(f"{place}: must be a table")
    for key in required:
        if key not in value:
            raise InputError(f"{place}: the key {key!r} is missing")
    for key in value:
        if key not in required and key not in optional:
            raise InputError(f"{place}: unknown key {key!r:.50}")
    return value


def listed(value: object, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: must be a list")
    return value


def _variables(document: object) -> dict[str, Polynomial]:
    declared: dict[str, Polynomial] = {}
    for kind, names in table(document, "variables", (), KINDS).items():
        if len(declared) + len(listed(names, f"variables.{kind}")) > MAX_VARIABLES:
            raise TooLargeError(f"variables: there are more than the limit of {MAX_VARIABLES:,}")
        for name in names:
            polynomial = variable(name, kind=kind)  # type: ignore[arg-type]
            if declared.setdefault(name, polynomial) is not polynomial:
                raise InputError(f"variables: {name} is declared twice")
    return declared


def _groups(document: object, variables: Collection[str]) -> dict[str, int]:
    groups: dict[str, int] = {}
    for index, group in enumerate(listed(document, "commute")):
        for name in listed(group, "commute: a group"):
            if not isinstance(name, str) or name not in variables:
                raise InputError(f"commute: {name!r:.50} is not a declared variable")
            if groups.setdefault(name, index) != index:
                raise InputError(f"commute: {name} stands in two groups")
    return groups
