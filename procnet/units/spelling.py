"""Reads numbers and units as engineers type them. pint's string parser misreads too many of these."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

import pint

from procnet.errors import UnitError, suggestion
from procnet.units.registry import GAUGE, UnknownUnitError, registry
from procnet.units.vocabulary import AMBIGUOUS, COMMON, REVIEWED, TRADE

_NUMBER = re.compile(
    r"""\s*(?P<number>[-+]?\s?(?:inf(?:inity)?\b|nan\b|
        (?:\d{1,3}(?:[ '_]\d{3})+(?![\d/])(?:[.,]\d+)?|\d[\d.,_]*|[.,]\d+)(?:e[-+]?\d+)?))
        (?:/(?P<divisor>\d+(?:\.\d+)?))?\s*(?P<unit>.*)""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_TOKEN = re.compile(
    r"\s*(\*\*|[*/^()·.]|[-+]?\d+(?:\.\d+)?|(?:[mc]m|in|ft|m)H2Og?|(?:[kM]?[NS]|[ns])m3(?!\d)|[^\W\d]+|%)"
)
_LARGEST_POWER = 30  # far beyond any physical law; pint works a power out in whole numbers, however large
# The trade's ways with points, spaces and brackets, each rewritten as one word.
_REWRITES = (
    (r"Δ°?([CF])\b", r"delta_deg\1"),
    ("Δ", "delta_"),
    (
        r"(?:°\s*|\b(?i:deg(?:rees?)?)[ ._]*)(?:(C)(?:elsius|entigrade)?|(F)(?:ahrenheit)?|(R)(?:ankine)?)\b",
        r" deg\1\2\3",
    ),
    (r"(?:°\s*|\b(?i:deg(?:rees?)?)[ .]+)(celsius|fahrenheit|rankine|kelvin)\b", r" \1"),
    (r"(?:°\s*|\b(?i:deg(?:rees?)?)[ .]*)K(?:elvin)?\b", " K"),
    ("°", "deg"),
    (r"\b((?:[kM]?[NS]|[ns])m)(?:\^|\*\*)3\b", r"\g<1>3"),
    (r"\b(lb|kg)[- ]mole?\b", r"\1mol"),
    (r"\b([kMG]Wh?) ?\((th|t|el|e)\)", r"\1\2"),
    (r"\b(mm|cm|m|in|ft)\.? ?(?i:H2O|w\.?c\b\.?)", r"\1H2O"),
    (r"\b(mm|in)\.? ?(?i:w\.?g\b\.?)", r"\1WG"),
    (r"\bkgf?/cm(?:\^|\*\*)?2(?![\d.])(?=[ (]*[gaGA](?:bs)?\)?$|\W|$)", "ksc"),
    (r"\b(m?bar|psi|[kM]?Pa|ksc|mmH2O|inH2O)\s?(?:g|\(g\))$", r"\1g"),
    (r"\b(m?bar|psi|[kM]?Pa|ksc|mmH2O|inH2O)\s?(?:a|abs|\(a\)|\(abs\))$", r"\1"),
    (r"\bksc\s?(?:G|\(G\))$", "kscg"),
    (r"\bksc\s?(?:A|\(A\))$", "ksc"),
    (r"(?<=W)\s*/\s*(mK|\(mK\))$", "/(m K)"),
)


def _plain(text: str) -> str:
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], text.replace("º", "°"))
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").replace("⋅", "·")


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of "1,5 bar"."""
    match = _NUMBER.fullmatch(_plain(text))
    if not match or (re.match(r"[\d.,]", match["unit"]) and not re.match(r"1\s*(/|$)", match["unit"])):
        raise UnitError(f"cannot read {text!r}. Write one number and then its unit, such as '1.5 bar'.")
    divisor = float(match["divisor"] or 1)
    if not divisor:
        raise UnitError(f"{text!r} divides by zero.")
    return _number(match["number"], text) / divisor, match["unit"].strip()


def _number(digits: str, text: str) -> float:
    digits = re.sub("[ '_]", "", digits) if not re.search(r"\d[ '_]\d.*,", digits) else _decimal_comma(digits)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise UnitError(
            f"{text!r} is ambiguous: the comma may be a decimal mark or a thousands separator. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}((,\d{3})+\.\d*|(,\d{3}){2,})", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"[-+]?[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})", digits):
        digits = digits.replace(".", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise UnitError(f"cannot read the number in {text!r}. Write it like 1500.5.") from None


def _decimal_comma(digits: str) -> str:
    return re.sub("[ '_]", "", digits).replace(",", ".")


def read_unit(text: str) -> pint.Unit:
    """The pint unit that `text` means. In a compound unit, °C and gauge pressure are differences."""
    return _read(text)[0]


def unreviewed(text: str) -> tuple[str, ...]:
    """The words in a unit that mean whatever pint makes of them."""
    return _read(text)[1]


def check_powers(powers: Iterable[float], text: str) -> None:
    """Refuse a power that can only be a slip."""
    if not all(abs(power) <= _LARGEST_POWER for power in powers):
        raise UnitError(f"the unit {text!r} has a power past the limit of {_LARGEST_POWER}. Check its exponents.")


@lru_cache(maxsize=4096)
def _read(text: str) -> tuple[pint.Unit, tuple[str, ...]]:
    plain = _plain(text).strip()
    for pattern, replacement in _REWRITES:
        plain = re.sub(pattern, replacement, plain)
    for pattern, readings in AMBIGUOUS.items():
        if word := re.search(rf"\b{pattern}\b", plain.replace("**", "^")):
            raise UnitError(f"the unit {word[0]!r} is ambiguous: {readings}.")
    parser = _Parser("1" if plain in ("", "-", "dimensionless") else plain, text)
    powers = parser.whole()
    check_powers(powers.values(), text)
    units = registry()
    if list(powers.values()) != [1]:
        spans: dict[str, float] = {}
        for name, power in powers.items():
            spans[_span(name)] = spans.get(_span(name), 0) + power
        powers = spans
    whole = {name: int(power) if power == int(power) else power for name, power in powers.items() if power}
    return units.Unit(units.UnitsContainer(whole)), tuple(parser.unreviewed)


def _span(name: str) -> str:
    """The unit in which a difference of two values in unit `name` is measured."""
    units = registry()
    if name in GAUGE:
        return str(units.get_name(GAUGE[name][0]))
    return f"delta_{name}" if f"delta_{name}" in units._units else name


def _lookup(word: str) -> str | None:
    word = "meter_H2O" if word == "mH2O" else word  # and not a thousandth of H2O
    try:
        return str(registry().get_name(word))
    except (pint.PintError, ValueError):
        return None


@cache
def _reviewed_names() -> frozenset[str | None]:
    return frozenset(map(_lookup, REVIEWED))


def _is_reviewed(word: str, name: str) -> bool:
    """Whether a word is a reviewed symbol, or spells such a unit out. A short word may be one by accident."""
    return word in REVIEWED or ((len(word) > 4 or word.removesuffix("s") == name) and name in _reviewed_names())


class _Parser:
    """Units side by side bind tighter than "/", so that "kJ/kg K" and "W/m2K" mean what they do on a data sheet."""

    def __init__(self, plain: str, text: str) -> None:
        self.text = text
        self.unreviewed: list[str] = []
        self.tokens = _TOKEN.findall(plain)[::-1]
        if "".join(self.tokens[::-1]) != "".join(plain.split()) or len(self.tokens) > 100:
            raise self.unreadable()

    def unreadable(self) -> UnitError:
        return UnknownUnitError(f"cannot read the unit {self.text!r}. Write it like 'kJ/(kg K)' or 'm^3/h'.")

    def take(self, *wanted: str) -> bool:
        found = bool(self.tokens) and self.tokens[-1] in wanted
        if found:
            self.tokens.pop()
        return found

    def whole(self) -> dict[str, float]:
        powers = self.quotient()
        if self.tokens:
            raise self.unreadable()
        return powers

    def quotient(self) -> dict[str, float]:
        powers = {} if self.tokens[-1:] == ["/"] else self.product()
        while (divide := self.take("/")) or self.take("*"):
            _add(powers, self.product(), -1 if divide else 1)
        return powers

    def product(self) -> dict[str, float]:
        powers = self.power()
        while self.take("·", ".") or (self.tokens and self.tokens[-1] not in "*/)"):
            _add(powers, self.power(), 1)
        return powers

    def power(self) -> dict[str, float]:
        if self.take("1"):
            return {}
        if self.take("("):
            inner = self.quotient()
            if not self.take(")"):
                raise self.unreadable()
            return _add({}, inner, self.exponent())
        if not self.tokens or not re.match(r"[^\W\d]|%", self.tokens[-1]):
            raise self.unreadable()
        word = self.tokens.pop()
        if word in TRADE:
            return _add({}, _Parser(TRADE[word], self.text).whole(), self.exponent())
        *first, last = self.names(word)
        return _add(dict.fromkeys(first, 1.0), {last: 1.0}, self.exponent())

    def exponent(self) -> float:
        marked = self.take("^", "**")
        if not marked and not (self.tokens and re.fullmatch(r"-?\d", self.tokens[-1])):
            return 1.0
        try:
            if not self.take("("):
                return float(self.tokens.pop())
            value = float(self.tokens.pop())
            value /= float(self.tokens.pop()) if self.take("/") else 1
        except (IndexError, ValueError, ZeroDivisionError):
            raise self.unreadable() from None
        if not self.take(")"):
            raise self.unreadable()
        return value

    def names(self, word: str) -> list[str]:
        if name := _lookup(word):
            self.unreviewed += [] if _is_reviewed(word, name) else [word]
            return [name]
        if word.startswith("delta_") and (name := _lookup(word[6:])):
            return [_span(name)]
        for tail in ("K", "degC", "degF"):
            if word.endswith(tail) and word[: -len(tail)] in COMMON:
                return self.names(word[: -len(tail)]) + self.names(tail)
        within = "" if word == self.text.strip() else f" in {self.text!r}"
        raise UnknownUnitError(f"unknown unit {word!r}{within}.{suggestion(word, COMMON)}")


def _add(powers: dict[str, float], more: dict[str, float], times: float) -> dict[str, float]:
    for name, power in more.items():
        powers[name] = powers.get(name, 0) + times * power
    return powers
