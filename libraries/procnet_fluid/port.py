"""The connection between fluid components."""

import procnet as pn


class FluidPort(pn.Port):
    """A pipe end. The flow may have either sign, or be zero."""

    p = pn.Potential("Pa", "Absolute pressure", guess="1 bar", nominal="1 bar")
    m_flow = pn.Flow("kg/s", "Mass flow into the component", nominal="1 kg/s")
    h = pn.Stream("J/kg", "Specific enthalpy of what leaves the component here, if anything does", nominal="100 kJ/kg")
