"""Reads numbers and units as engineers type them. pint's string parser misreads too many of these."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

import pint

from procnet.errors import UnitError, suggestion
from procnet.units.registry import GAUGE, registry

_NUMBER = re.compile(
    r"""\s*(?P<number>[-+]?\s?(?:inf(?:inity)?\b|nan\b|
        (?:\d{1,3}(?:[ '_]\d{3})+(?![\d/])(?:[.,]\d+)?|\d[\d.,_]*|[.,]\d+)(?:e[-+]?\d+)?))
        (?:/(?P<divisor>\d+(?:\.\d+)?))?\s*(?P<unit>.*)""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_TOKEN = re.compile(r"\s*(\*\*|[*/^()·.]|[-+]?\d+(?:\.\d+)?|(?:[mc]m|in|ft|m)H2O|[^\W\d]+|%)")
_REFUSED = {
    "ton": "it is 907 kg in the US and 1016 kg in the UK. Write 't' for 1000 kg, or 'short_ton' or 'long_ton'",
    "Nm3": "a normal cubic metre depends on its reference conditions. Give a molar or a mass flow",
    "Sm3": "a standard cubic metre depends on its reference conditions. Give a molar or a mass flow",
}
_COMMON = [
    "bar",
    "barg",
    "bara",
    "mbar",
    "Pa",
    "kPa",
    "MPa",
    "psi",
    "psig",
    "atm",
    "K",
    "degC",
    "degF",
    "delta_degC",
    "kg",
    "g",
    "t",
    "lb",
    "s",
    "min",
    "h",
    "day",
    "m",
    "mm",
    "cm",
    "km",
    "ft",
    "inch",
    "L",
    "J",
    "kJ",
    "MJ",
    "GJ",
    "kWh",
    "MWh",
    "W",
    "kW",
    "MW",
    "mol",
    "kmol",
    "Hz",
    "rpm",
    "rad",
    "N",
    "V",
    "A",
    "ohm",
    "percent",
    "gpm",
    "kelvin",
    "celsius",
    "second",
    "minute",
    "hour",
    "meter",
    "kilogram",
    "watt",
    "joule",
    "pascal",
    "liter",
]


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


@lru_cache(maxsize=4096)
def read_unit(text: str) -> pint.Unit:
    """The pint unit that `text` means. In a compound unit, °C and gauge pressure are differences."""
    plain = re.sub(r"Δ°?([CF])\b", r"delta_deg\1", _plain(text).strip()).replace("Δ", "delta_")
    plain = re.sub(r"(?:°\s*|\bdeg(?:rees?)?[ _]?)([CF])\b", r" deg\1", plain)
    plain = re.sub(r"°\s*K|\bdeg ?K\b", "K", plain).replace("°", "deg")
    plain = re.sub(r"\b(m?bar|psi|[kM]?Pa)\s?\(?([ga])\)?$", _pressure_kind, plain) if _balanced(plain) else plain
    plain = re.sub(r"(?<=W)\s*/\s*(mK|\(mK\))$", "/(m K)", plain)
    for word, reason in _REFUSED.items():
        if re.search(rf"\b{word}s?\b", plain.replace("^", "")):
            raise UnitError(f"the unit {word!r} is ambiguous: {reason}.")
    powers = {} if plain in ("", "-", "dimensionless") else _Parser(plain, text).whole()
    units = registry()
    if list(powers.values()) != [1]:
        spans: dict[str, float] = {}
        for name, power in powers.items():
            spans[_span(name)] = spans.get(_span(name), 0) + power
        powers = spans
    whole = {name: int(power) if power == int(power) else power for name, power in powers.items() if power}
    return units.Unit(units.UnitsContainer(whole))


def _balanced(text: str) -> bool:
    return not text.endswith(")") or bool(re.search(r"\([ga]\)$", text))


def _pressure_kind(match: re.Match[str]) -> str:
    return match[1] + "g" if match[2] == "g" else match[1]


def _span(name: str) -> str:
    """The unit in which a difference of two values in unit `name` is measured."""
    units = registry()
    if name in GAUGE:
        return str(units.get_name(GAUGE[name]))
    return f"delta_{name}" if f"delta_{name}" in units._units else name


def _lookup(word: str) -> str | None:
    word = {"%": "percent", "mH2O": "meter_H2O", "hr": "hour", "hrs": "hour"}.get(word, word)
    try:
        return str(registry().get_name(word))
    except (pint.PintError, ValueError):
        return None


class _Parser:
    """Units side by side bind tighter than "/", so that "kJ/kg K" and "W/m2K" mean what they do on a data sheet."""

    def __init__(self, plain: str, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(plain)[::-1]
        if "".join(self.tokens[::-1]) != "".join(plain.split()) or len(self.tokens) > 100:
            raise self.unreadable()

    def unreadable(self) -> UnitError:
        return UnitError(f"cannot read the unit {self.text!r}. Write it like 'kJ/(kg K)' or 'm^3/h'.")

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
        *first, last = self.names(self.tokens.pop())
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
        if word in ("Nm", "Pas"):  # pint reads these as a yarn count and as pascals
            return self.names(word[:-1]) + self.names(word[-1])
        if name := _lookup(word):
            return [name]
        if word.startswith("delta_") and (name := _lookup(word[6:])):
            return [_span(name)]
        for tail in ("K", "degC", "degF"):
            if word.endswith(tail) and word[: -len(tail)] in _COMMON:
                return self.names(word[: -len(tail)]) + self.names(tail)
        within = "" if word == self.text.strip() else f" in {self.text!r}"
        raise UnitError(f"unknown unit {word!r}{within}.{suggestion(word, _COMMON)}")


def _add(powers: dict[str, float], more: dict[str, float], times: float) -> dict[str, float]:
    for name, power in more.items():
        powers[name] = powers.get(name, 0) + times * power
    return powers
