"""The equations of a junction: flows that sum to zero, and streams that mix."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

from procnet.compiler.algebra.forms import Builder, Derived
from procnet.compiler.algebra.rows import ZERO
from procnet.compiler.catalog import Member
from procnet.compiler.flattening.assembly import Assembly
from procnet.compiler.flattening.lowering import Origin
from procnet.language.source import Source

# Larger junctions are summed in a tree, which keeps their cost in proportion to their size and their rows short.
FAN = 8
# Below this share of the nominal flow, a mixture fades into the plain mean, so that it is defined at rest.
_TRICKLE = 1e-7
# Below this share, a flow that comes backwards out of one inlet is the leak of a shut valve. It does not decide what
# the inlet beside it would draw: hot water from behind a check valve would keep a standby pump from ever priming.
_LEAK = 5e-5


class Branch(NamedTuple):
    """One port at a junction: its flow slot, which way that counts, and the stream slots that it gives and gets."""

    flow: int
    sign: int
    offers: int
    receives: int
    inlet: bool = False  # the flow normally leaves the junction by it


def _total(builder: Builder, steps: Sequence[int]) -> int:
    return reduce(lambda a, b: builder.add("+", a, b), steps, builder.zero)


def _supply(builder: Builder, flow: int, sign: int, leak: float = 0.0) -> int:
    """What a port feeds into the junction. Up to `leak` it counts as nothing, and from twice that on in full."""
    add, number = builder.add, builder.constant
    fed = add("*", number(-sign), flow)
    return add(
        "maximum", add("minimum", fed, add("*", number(2), add("-", fed, number(leak)))) if leak else fed, builder.zero
    )


def _mixture(builder: Builder, supply: int, carried: int, plain: int, count: int, trickle: float) -> int:
    add = builder.add
    lack = add("maximum", add("-", builder.constant(trickle), supply), builder.zero)
    return add("/", add("+", carried, add("*", lack, add("/", plain, builder.constant(count)))), add("+", supply, lack))


def _mix(builder: Builder, slots: list[int], signs: tuple[int, ...], leaks: tuple[float, ...], trickle: float) -> int:
    supplies = [_supply(builder, *branch) for branch in zip(slots[::2], signs, leaks, strict=True)]
    carried = [builder.add("*", supply, value) for supply, value in zip(supplies, slots[1::2], strict=True)]
    at_rest = [value for value, leak in zip(slots[1::2], leaks, strict=True) if not leak]
    return _mixture(
        builder, _total(builder, supplies), _total(builder, carried), _total(builder, at_rest), len(at_rest), trickle
    )


def _exchange(builder: Builder, slots: list[int], signs: tuple[int, ...]) -> int:
    """What branches carry into a volume whose own value is the first slot."""
    terms = []
    for flow, value, sign in zip(slots[1::2], slots[2::2], signs, strict=True):
        brought = builder.add("*", _supply(builder, flow, sign), value)
        terms.append(builder.add("-", brought, builder.add("*", _supply(builder, flow, -sign), slots[0])))
    return _total(builder, terms)


def _weighted(builder: Builder, slots: list[int], signs: tuple[int, ...]) -> int:
    return _total(builder, [builder.add("*", builder.constant(s), slot) for slot, s in zip(slots, signs, strict=True)])


def _supplied(builder: Builder, slots: list[int], sign: int, leak: float) -> int:
    return reduce(lambda a, b: builder.add("*", a, b), slots[1:], _supply(builder, slots[0], sign, leak))


def _blend(builder: Builder, slots: list[int], count: int, trickle: float) -> int:
    return _mixture(builder, slots[0], slots[1], slots[2], count, trickle)


@lru_cache(maxsize=1024)
def _definition(law: Callable[..., int], width: int, *settings: object) -> Derived:
    """The form of `first slot == law(the other slots)`."""
    builder = Builder()
    slots = [builder.slot(number) for number in range(width + 1)]
    return builder.form(builder.add("-", slots[0], law(builder, slots[1:], *settings)))


@lru_cache(maxsize=1024)
def _balance(signs: tuple[int, ...]) -> tuple[Derived, str]:
    builder = Builder()
    form = builder.form(_weighted(builder, [builder.slot(number) for number in range(len(signs))], signs))
    terms = " ".join(f"{'+' if sign > 0 else '-'} {{{number}}}" for number, sign in enumerate(signs))
    return form, "{0} == {1}" if signs == (1, -1) else f"{terms.removeprefix('+ ')} == 0"


class Junctions:
    """Writes the equations of one junction after another."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._partial = assembly.member(Member("(a sum at a junction)", "stream"))
        self.owner = 0
        self.source: Source | None = None

    def _state(self, row: Derived, text: str, slots: Sequence[int]) -> None:
        self._assembly.equation(row[0], Origin(text, self.source, False), self.owner, [slots[at] for at in row[1]])

    def _define(
        self, target: int | None, text: str, law: Callable[..., int], slots: list[int], *settings: object
    ) -> int:
        target = self._assembly.slot(self._partial, self.owner) if target is None else target
        self._state(_definition(law, len(slots), *settings), "{0} is " + text, [target, *slots])
        return target

    def _sum(self, slots: Sequence[int], signs: Sequence[int] | None = None, target: int | None = None) -> int:
        slots, signs = self._shortened(slots, signs or [1] * len(slots))
        if target is None and list(signs) == [1]:
            return slots[0]
        return self._define(target, "a sum over the branches", _weighted, list(slots), tuple(signs))

    def _shortened(self, slots: Sequence[int], signs: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
        while len(slots) > FAN:
            slots = [self._sum(slots[at : at + FAN], signs[at : at + FAN]) for at in range(0, len(slots), FAN)]
            signs = [1] * len(slots)
        return slots, signs

    def balance(self, slots: Sequence[int], signs: Sequence[int]) -> None:
        """The signed sum of some slots is zero."""
        slots, signs = self._shortened(slots, signs)
        self._state(*_balance(tuple(signs)), slots)

    def _all_but_each(self, slots: list[int]) -> list[int]:
        """For each slot, the sum of the others, without the cancellation of taking it from the total."""
        parts = [slots[at : at + FAN] for at in range(0, len(slots), FAN)]
        outside = [[rest] for rest in self._all_but_each([self._sum(part) for part in parts])] if parts[1:] else [[]]
        return [
            self._sum(part[:at] + part[at + 1 :] + rest)
            for part, rest in zip(parts, outside, strict=True)
            for at in range(len(part))
        ]

    def _contributions(self, branches: list[Branch], leak: float) -> list[list[int]]:
        """What each branch supplies, what that carries, and what it adds to the mean at rest."""
        leaks = [leak * branch.inlet for branch in branches]
        supplies, carried = (
            [
                self._define(None, "a supply", _supplied, [b.flow, b.offers][:width], b.sign, own)
                for b, own in zip(branches, leaks, strict=True)
            ]
            for width in (1, 2)
        )
        return [supplies, carried, [ZERO if own else b.offers for b, own in zip(branches, leaks, strict=True)]]

    def _receive(self, target: int, others: list[Branch], trickle: float, leak: float = 0.0) -> None:
        text = "the mixture of what flows into the junction"
        if len(others) == 1:
            self.balance([target, others[0].offers], [1, -1])
        elif len(others) < FAN:
            slots = [slot for branch in others for slot in (branch.flow, branch.offers)]
            signs, leaks = tuple(b.sign for b in others), tuple(leak * b.inlet for b in others)
            self._define(target, text, _mix, slots, signs, leaks, trickle)
        else:
            self._define(
                target, text, _blend, list(map(self._sum, self._contributions(others, 0.0))), len(others), trickle
            )

    def mix(self, branches: list[Branch], nominal: float) -> None:
        """Each branch receives the mixture of what the others supply. At rest, an inlet gets what would feed it."""
        size = 1.0 if math.isnan(nominal) else nominal
        feeds = sum(not branch.inlet for branch in branches)
        trickle, leak = _TRICKLE * size, _LEAK * size * (0 < feeds < len(branches) - 1)
        if len(branches) <= FAN:
            for at, branch in enumerate(branches):
                self._receive(
                    branch.receives, branches[:at] + branches[at + 1 :] or [branch], trickle, leak * branch.inlet
                )
            return
        for own in {leak * branch.inlet for branch in branches}:
            count = feeds if own else len(branches) - 1
            for branch, *sums in zip(
                branches, *map(self._all_but_each, self._contributions(branches, own)), strict=True
            ):
                if leak * branch.inlet == own:
                    self._define(branch.receives, "the mixture at the junction", _blend, sums, count, trickle)

    def stir(self, volume: Branch, branches: list[Branch], nominal: float) -> None:
        """Each branch receives what the volume holds."""
        for branch in branches:
            self.balance([branch.receives, volume.offers], [1, -1])
        self._receive(volume.receives, branches, _TRICKLE * (1.0 if math.isnan(nominal) else nominal))

    def carry(self, target: int, own: int, branches: list[Branch]) -> None:
        """The total that the branches carry into a volume that holds the value in slot `own`."""
        parts = [
            self._define(
                target if len(branches) <= FAN else None,
                "what the branches carry",
                _exchange,
                [own, *(slot for branch in part for slot in (branch.flow, branch.offers))],
                tuple(branch.sign for branch in part),
            )
            for part in (branches[at : at + FAN] for at in range(0, len(branches), FAN))
        ]
        if len(branches) > FAN:
            self._sum(parts, target=target)
