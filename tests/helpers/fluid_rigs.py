"""Small test rigs for the fluid components."""

import functools

import numpy as np

import procnet as pn
from procnet_fluid import PressureBoundary
from procnet_media import IF97, IdealGas, Liquid

WATER, AIR, STEAM = Liquid(), IdealGas(), IF97()
G = 9.80665


class Total(pn.Component):
    rate = pn.Input()
    amount = pn.Variable(initial=0)

    def equations(self):
        yield pn.der(self.amount) == self.rate


def si(source, name):
    """A value of a point, or an array of a result, in SI."""
    return source[name].to_base_units().magnitude


def integral(result, values):
    return np.trapezoid(values, result.time.magnitude)


def seconds(until, count):
    return pn.Q(np.linspace(0, until, count), "s")


def chain(plant, *parts):
    """Join parts end to end. One with a single port is joined by that."""
    for before, after in zip(parts, parts[1:], strict=False):  # noqa: RUF007
        plant.connect(getattr(before, "outlet", None) or before.port, getattr(after, "inlet", None) or after.port)


def between(part, p_in="3 bar", p_out="1 bar", T="20 degC"):
    """`part` between the boundaries `supply` and `sink`."""
    plant = pn.Flowsheet()
    plant.supply = PressureBoundary(medium=part.medium, p=p_in, T=T)
    plant.part = part
    plant.sink = PressureBoundary(medium=part.medium, p=p_out, T=T)
    chain(plant, plant.supply, part, plant.sink)
    return plant


def steady(model, **parameters):
    """The steady state, with `part__Kv` standing for "part.Kv"."""
    return model.steady_state(parameters={name.replace("__", "."): value for name, value in parameters.items()})


@functools.cache
def shipped(name, scenario, **options):
    return pn.run(name, scenario, **options)
