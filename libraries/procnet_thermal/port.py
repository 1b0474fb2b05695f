"""Where heat passes from one component to another."""

import procnet as pn


class HeatPort(pn.Port):
    """A surface at one temperature. Left unconnected, it is insulated."""

    T = pn.Potential("K", "Temperature", guess="20 degC")
    Q = pn.Flow("W", "Heat flow into the component")
