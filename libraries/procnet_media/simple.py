"""Media with constant heat capacities."""
# ruff: noqa: RUF009  (`constant` makes an attrs field)

from __future__ import annotations

from typing import ClassVar, cast

import attrs
import casadi as ca

import procnet as pn
from procnet_media import if97_regions as regions
from procnet_media import water_transport as transport
from procnet_media.formulas import formula
from procnet_media.medium import Constant, Medium, Property, TwoPhaseMedium, constant

_R = "8.314462618 J/(mol K)"
_BAR = pn.Q(1e5, "Pa")
_BULK_MODULUS = pn.Q(2.2e9, "Pa")


@formula("Pa s", "W/(m K)")
def _water_transport(T: ca.SX) -> list[ca.SX]:
    """Those of real water at its vapour pressure, since they depend strongly on its real density."""
    T = regions.clip(T, regions.T_MIN, regions.T_13)
    rho = 1 / regions.Water(regions.saturation_pressure(T), T).volume(T)
    return [transport.viscosity(T, rho), transport.conductivity(T, rho)]


@formula("Pa s", "W/(m K)")
def _steam_transport(p: ca.SX, T: ca.SX) -> list[ca.SX]:
    """Those of real steam at the density of an ideal gas."""
    T = ca.fmax(T, regions.T_MIN)
    rho = regions.clip(p / (regions.R * T), 0, regions.RHO_CRITICAL)
    return [transport.viscosity(T, rho), transport.conductivity(T, rho)]


@attrs.frozen(kw_only=True, repr=False)
class _OnePhase(Medium):
    """A medium whose viscosity and conductivity are constants, if it is given them."""

    _viscosity: Constant = constant("Pa s", None)
    _conductivity: Constant = constant("W/(m K)", None)

    def __repr__(self) -> str:
        values = [(field, getattr(self, field.name)) for field in attrs.fields(type(self))]
        given = [f"{f.alias}={f.repr(value)}" for f, value in values if value is not None and callable(f.repr)]
        return f"{type(self).__name__}({', '.join(given)})"

    def viscosity(self, p: pn.Value, h: pn.Value) -> Property:
        if self._viscosity is None:
            raise self._lacks("viscosity", 'Give it one, as in viscosity="1 mPa s" for water or "0.018 mPa s" for air.')
        return self._viscosity

    def conductivity(self, p: pn.Value, h: pn.Value) -> Property:
        if self._conductivity is None:
            advice = 'Give it one, as in conductivity="0.6 W/(m K)" for water or "0.026 W/(m K)" for air.'
            raise self._lacks("conductivity", advice)
        return self._conductivity


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class Liquid(_OnePhase):
    """A liquid of constant density `rho` and heat capacity `cp`; water by default.

    Its enthalpy is `cp (T - T_reference)`. The flow work `p / rho` is neglected, so the internal energy equals the
    enthalpy, throttling leaves the temperature alone, and all of a pump's work shows as heat.
    It has a `viscosity` and a `conductivity` only if it is given them.
    """

    compressible: ClassVar[bool] = False

    rho: Constant = constant("kg/m^3", "1000 kg/m^3")
    cp: Constant = constant("J/(kg K)", "4180 J/(kg K)")
    T_reference: Constant = constant("K", "273.15 K")
    molar_mass: Constant = constant("kg/mol", "18.015268 g/mol")

    def temperature(self, p: pn.Value, h: pn.Value) -> Property:
        return h / self.cp + self.T_reference

    def density(self, p: pn.Value, h: pn.Value) -> Property:
        return self.rho

    def enthalpy(self, p: pn.Value, T: pn.Value) -> Property:
        return self.cp * (T - self.T_reference)

    def internal_energy(self, p: pn.Value, h: pn.Value) -> Property:
        return h

    def entropy(self, p: pn.Value, h: pn.Value) -> Property:
        return self.cp * pn.log(self.temperature(p, h) / self.T_reference)

    def enthalpy_from_entropy(self, p: pn.Value, s: pn.Value) -> Property:
        return self.enthalpy(p, self.T_reference * pn.exp(s / self.cp))

    def isentropic_enthalpy(self, p: pn.Value, h: pn.Value, p_out: pn.Value) -> Property:
        return h + (cast(Property, p_out) - p) / self.rho

    def heat_capacity(self, p: pn.Value, h: pn.Value) -> Property:
        return self.cp


@attrs.frozen(kw_only=True, cache_hash=True, repr=False)
class IdealGas(_OnePhase):
    """An ideal gas of constant heat capacity; air by default.

    Give `cp` or the ratio `gamma`, and the other follows. The enthalpy is `h_reference + cp (T - T_reference)`, and
    the entropy is 0 at `T_reference` and 1 bar. `R` is the molar gas constant.
    It has a `viscosity` and a `conductivity` only if it is given them.
    """

    molar_mass: Constant = constant("kg/mol", "28.96 g/mol")
    cp: Constant = constant("J/(kg K)", None)
    gamma: Constant = constant("", None)
    T_reference: Constant = constant("K", "273.15 K")
    h_reference: Constant = constant("J/kg", "0 J/kg", positive=False)
    R: Constant = constant("J/(mol K)", _R)

    def __attrs_post_init__(self) -> None:
        if (self.cp is not None and self.cp <= self.R_specific) or (self.gamma is not None and self.gamma <= 1):
            raise pn.ProcnetError(
                f"IdealGas needs gamma above 1, which is cp above R / molar_mass = {self.R_specific.m:.5g} J/(kg K). "
                "Check cp, gamma and molar_mass."
            )
        if self.cp is None:
            gamma = self.gamma or pn.Q(1.4)
            object.__setattr__(self, "cp", gamma / (gamma - 1) * self.R_specific)
        gamma = pn.Q(self.cp / (self.cp - self.R_specific), "")
        if self.gamma is not None and abs(self.gamma - gamma) > 1e-5:
            raise pn.ProcnetError(f"IdealGas takes cp or gamma: that cp means gamma = {gamma.m:.6g}. Leave one out.")
        object.__setattr__(self, "gamma", gamma)

    @property
    def R_specific(self) -> Property:
        """The gas constant per unit of mass."""
        return self.R / self.molar_mass

    def temperature(self, p: pn.Value, h: pn.Value) -> Property:
        return (h - self.h_reference) / self.cp + self.T_reference

    def density(self, p: pn.Value, h: pn.Value) -> Property:
        return p / (self.R_specific * self.temperature(p, h))

    def enthalpy(self, p: pn.Value, T: pn.Value) -> Property:
        return self.h_reference + self.cp * (T - self.T_reference)

    def internal_energy(self, p: pn.Value, h: pn.Value) -> Property:
        return h - self.R_specific * self.temperature(p, h)

    def entropy(self, p: pn.Value, h: pn.Value) -> Property:
        return self.cp * pn.log(self.temperature(p, h) / self.T_reference) - self.R_specific * pn.log(p / _BAR)

    def enthalpy_from_entropy(self, p: pn.Value, s: pn.Value) -> Property:
        return self.enthalpy(p, self.T_reference * pn.exp((s + self.R_specific * pn.log(p / _BAR)) / self.cp))

    def isentropic_enthalpy(self, p: pn.Value, h: pn.Value, p_out: pn.Value) -> Property:
        return self.enthalpy(
            p_out, self.temperature(p, h) * (cast(Property, p_out) / p) ** (1 - 1 / self.gamma.magnitude)
        )

    def heat_capacity(self, p: pn.Value, h: pn.Value) -> Property:
        return self.cp

    def isentropic_exponent(self, p: pn.Value, h: pn.Value) -> Property:
        return self.gamma


@attrs.frozen(kw_only=True, cache_hash=True)
class SimpleSteam(TwoPhaseMedium):
    """Water as a `Liquid`, steam as an `IdealGas`, and Antoine's law for the boiling point between them.

    `latent_heat` holds at `T_boiling`, and `log10(p / bar) = antoine_A - antoine_B / (T + antoine_C)`. The defaults
    suit a boiler near 90 bar (Zotică, Nord, Kovács and Skogestad, 2020). `liquid` and `vapor` are the phases as media
    of their own, on the same scale of enthalpy, for equipment in which the phase is taken never to change.
    Liquid above its vapour pressure yields as water does, by 1 % at 220 bar, so that a full vessel has a pressure.
    """

    cp_liquid: Constant = constant("J/(kg K)", "4180 J/(kg K)")
    cp_vapor: Constant = constant("J/(kg K)", "3000 J/(kg K)")
    rho_liquid: Constant = constant("kg/m^3", "1000 kg/m^3")
    latent_heat: Constant = constant("J/kg", "1382 kJ/kg")
    T_boiling: Constant = constant("K", "576 K")
    T_reference: Constant = constant("K", "273.15 K")
    antoine_A: Constant = constant("", 5.11564)
    antoine_B: Constant = constant("K", "1687.537 K")
    antoine_C: Constant = constant("K", "-42.98 K", positive=False)
    molar_mass: Constant = constant("kg/mol", "18.015268 g/mol")
    R: Constant = constant("J/(mol K)", _R)
    liquid: Liquid = attrs.field(init=False, eq=False, repr=False)
    vapor: IdealGas = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        mass = self.molar_mass
        liquid = Liquid(rho=self.rho_liquid, cp=self.cp_liquid, T_reference=self.T_reference, molar_mass=mass)
        dry = liquid.enthalpy(_BAR, self.T_boiling) + self.latent_heat
        vapor = IdealGas(molar_mass=mass, cp=self.cp_vapor, T_reference=self.T_boiling, h_reference=dry, R=self.R)
        object.__setattr__(self, "liquid", liquid)
        object.__setattr__(self, "vapor", vapor)

    def saturation_temperature(self, p: pn.Value) -> Property:
        return self.antoine_B / (self.antoine_A - pn.log10(p / _BAR)) - self.antoine_C

    def saturation_pressure(self, T: pn.Value) -> Property:
        return _BAR * 10 ** (self.antoine_A - self.antoine_B / (T + self.antoine_C))

    def liquid_enthalpy(self, p: pn.Value) -> Property:
        return self.liquid.enthalpy(p, self.saturation_temperature(p))

    def vapor_enthalpy(self, p: pn.Value) -> Property:
        return self.vapor.enthalpy(p, self.saturation_temperature(p))

    def liquid_density(self, p: pn.Value) -> Property:
        return self.rho_liquid

    def vapor_density(self, p: pn.Value) -> Property:
        return self.vapor.density(p, self.vapor_enthalpy(p))

    def temperature(self, p: pn.Value, h: pn.Value) -> Property:
        wet_or_dry = self.vapor.temperature(p, pn.maximum(h, self.vapor_enthalpy(p)))
        return pn.minimum(self.liquid.temperature(p, h), wet_or_dry)

    def _phases(self, p: pn.Value, h: pn.Value) -> tuple[Property, Property, Property]:
        """The quality, and the enthalpies of the liquid and of the vapour."""
        return self.quality(p, h), pn.minimum(h, self.liquid_enthalpy(p)), pn.maximum(h, self.vapor_enthalpy(p))

    def density(self, p: pn.Value, h: pn.Value) -> Property:
        x, wet, dry = self._phases(p, h)
        squeeze = (p - self.saturation_pressure(self.liquid.temperature(p, wet))) / _BULK_MODULUS
        return 1 / ((1 - x) / (self.rho_liquid * (1 + squeeze)) + x / self.vapor.density(p, dry))

    def enthalpy(self, p: pn.Value, T: pn.Value) -> Property:
        liquid = T <= self.saturation_temperature(p)
        return pn.where(liquid, self.liquid.enthalpy(p, T), self.vapor.enthalpy(p, T), event=False)

    def internal_energy(self, p: pn.Value, h: pn.Value) -> Property:
        x, _, dry = self._phases(p, h)
        return h - x * p / self.vapor.density(p, dry)

    def entropy(self, p: pn.Value, h: pn.Value) -> Property:
        """Heat is added along the isobar from the liquid at `T_reference`, so that `T ds = dh` there."""
        boiling = self.saturation_temperature(p)
        _, wet, dry = self._phases(p, h)
        superheat = self.cp_vapor * pn.log(self.vapor.temperature(p, dry) / boiling)
        return self.liquid.entropy(p, wet) + (pn.minimum(h, self.vapor_enthalpy(p)) - wet) / boiling + superheat

    def enthalpy_from_entropy(self, p: pn.Value, s: pn.Value) -> Property:
        boiling, wet, dry = self.saturation_temperature(p), self.liquid_enthalpy(p), self.vapor_enthalpy(p)
        s_wet = self.liquid.entropy(p, wet)
        s_dry = s_wet + (dry - wet) / boiling
        liquid = self.liquid.enthalpy_from_entropy(p, pn.minimum(s, s_wet))
        superheat = self.cp_vapor * boiling * (pn.exp(pn.maximum(s - s_dry, 0) / self.cp_vapor) - 1)
        return liquid + boiling * (pn.clip(s, s_wet, s_dry) - s_wet) + superheat

    def isentropic_enthalpy(self, p: pn.Value, h: pn.Value, p_out: pn.Value) -> Property:
        """Each phase changes by its own law, without boiling or condensing on the way."""
        x, wet, dry = self._phases(p, h)
        liquid = self.liquid.isentropic_enthalpy(p, wet, p_out)
        return (1 - x) * liquid + x * self.vapor.isentropic_enthalpy(p, dry, p_out)

    def heat_capacity(self, p: pn.Value, h: pn.Value) -> Property:
        return self.cp_liquid + self.quality(p, h) * (self.cp_vapor - self.cp_liquid)

    def isentropic_exponent(self, p: pn.Value, h: pn.Value) -> Property:
        return self.vapor.gamma

    def viscosity(self, p: pn.Value, h: pn.Value) -> Property:
        T = self.temperature(p, h)
        return transport.wet_viscosity(self.quality(p, h), _water_transport(T)[0], _steam_transport(p, T)[0])

    def conductivity(self, p: pn.Value, h: pn.Value) -> Property:
        x, T = self.quality(p, h), self.temperature(p, h)
        return (1 - x) * _water_transport(T)[1] + x * _steam_transport(p, T)[1]
