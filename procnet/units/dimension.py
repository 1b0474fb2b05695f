"""Dimensions as products of powers, and inference of the ones that a block takes from its connections."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

# A factor is an SI base unit (its symbol) or a dimension still to be inferred (a number).
Factor = str | int


class Dimension:
    """An immutable product of powers of factors."""

    __slots__ = ("_hash", "powers", "unknowns")

    def __init__(self, powers: Iterable[tuple[Factor, float]] = ()) -> None:
        total: dict[Factor, float] = {}
        for factor, power in powers:
            total[factor] = total.get(factor, 0.0) + power
        self.powers = {factor: power for factor, power in total.items() if abs(power) > 1e-9}
        self.unknowns = [factor for factor in self.powers if isinstance(factor, int)]
        self._hash = frozenset((factor, round(power, 6)) for factor, power in self.powers.items())

    def __mul__(self, other: Dimension) -> Dimension:
        if not other.powers:
            return self
        return Dimension([*self.powers.items(), *other.powers.items()]) if self.powers else other

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __pow__(self, exponent: float) -> Dimension:
        if exponent == 1 or not self.powers:
            return self
        return Dimension((factor, power * exponent) for factor, power in self.powers.items())

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Dimension) and self._hash == other._hash)

    def __hash__(self) -> int:
        return hash(self._hash)

    def __repr__(self) -> str:
        return si_name(self)

    def renamed(self, numbers: Mapping[int, int]) -> Dimension:
        """The same dimension, with its unknown factors renumbered."""
        return Dimension((numbers[f] if isinstance(f, int) else f, power) for f, power in self.powers.items())


def _of(**powers: float) -> Dimension:
    return Dimension(powers.items())


DIMENSIONLESS = _of()
TIME = _of(s=1)
TEMPERATURE = _of(K=1)
PRESSURE = _of(kg=1, m=-1, s=-2)
_DERIVED = {
    "W": _of(kg=1, m=2, s=-3),
    "J": _of(kg=1, m=2, s=-2),
    "Pa": PRESSURE,
    "N": _of(kg=1, m=1, s=-2),
    "V": _of(kg=1, m=2, s=-3, A=-1),
    "ohm": _of(kg=1, m=2, s=-3, A=-2),
    "F": _of(kg=-1, m=-2, s=4, A=2),
}
_FAMILIAR = {
    _of(m=2, s=-2): "J/kg",
    _of(m=2, s=-2, K=-1): "J/(kg K)",
    _of(kg=1, s=-3): "W/m^2",
    _of(kg=1, s=-3, K=-1): "W/(m^2 K)",
    _of(kg=1, m=1, s=-3, K=-1): "W/(m K)",
    _of(m=1, s=1): "kg/(s Pa)",
    _of(m=-2, s=2): "kg/J",
}


@lru_cache(maxsize=4096)
def si_name(dimension: Dimension) -> str:
    """The coherent SI unit of a dimension, as an engineer would write it; "1" if it has none."""
    if dimension in _FAMILIAR:
        return _FAMILIAR[dimension]
    spellings = [dimension.powers]
    for name, derived in _DERIVED.items():
        spellings += [{name: power, **(dimension / derived**power).powers} for power in (1, -1, 2)]
    powers = min(spellings, key=lambda spelling: sum(0.5 + abs(power) for power in spelling.values()))

    def product(sign: int) -> list[str]:
        named = [(f if isinstance(f, str) else "?", sign * power) for f, power in powers.items() if sign * power > 0]
        return [name if power == 1 else f"{name}^{power:.10g}" for name, power in named]

    above, below = " ".join(product(1)) or "1", product(-1)
    if not below:
        return above
    return f"{above}/{below[0]}" if len(below) == 1 else f"{above}/({' '.join(below)})"


class Inference:
    """Solves "these two dimensions are equal" for the unknown factors, one statement at a time."""

    def __init__(self) -> None:
        self.solved: dict[int, Dimension] = {}

    def resolve(self, dimension: Dimension) -> Dimension:
        """The dimension, with everything inferred so far put in."""
        solved = self.solved
        stale = [factor for factor in dimension.unknowns if factor in solved]
        if not stale:
            return dimension
        while stale:
            top = solved[stale[-1]]
            deeper = [f for f in top.unknowns if f in solved and any(g in solved for g in solved[f].unknowns)]
            if deeper:
                stale += deeper
            else:
                solved[stale.pop()] = self._substitute(top)
        return self._substitute(dimension)

    def _substitute(self, dimension: Dimension) -> Dimension:
        if not any(factor in self.solved for factor in dimension.unknowns):
            return dimension
        result = DIMENSIONLESS
        for factor, power in dimension.powers.items():
            known = self.solved.get(factor) if isinstance(factor, int) else None
            result *= Dimension([(factor, power)]) if known is None else known**power
        return result

    def equate(self, a: Dimension, b: Dimension) -> bool:
        """Record that `a` equals `b`. False if that cannot be."""
        a, b = self.resolve(a), self.resolve(b)
        if a == b:
            return True
        ratio = a / b
        if not ratio.unknowns:
            return False
        factor = max(ratio.unknowns)
        power = ratio.powers[factor]
        self.solved[factor] = Dimension((f, -p / power) for f, p in ratio.powers.items() if f != factor)
        return True

    def final(self, dimension: Dimension) -> Dimension:
        """The dimension once nothing more will be learnt: what is still open counts as dimensionless."""
        dimension = self.resolve(dimension)
        if not dimension.unknowns:
            return dimension
        return Dimension((f, power) for f, power in dimension.powers.items() if isinstance(f, str))
