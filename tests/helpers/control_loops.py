"""Small plants and shorthands for the tests of the control blocks."""

import functools

import procnet as pn


class Heater(pn.Component):
    """A first-order process: T rises by 2 K per kW with a time constant of 10 s."""

    power = pn.Input("W")
    ambient = pn.Input("K", default="300 K")
    T = pn.Variable("K", guess="300 K")

    def equations(self):
        yield pn.Q(10, "s") * pn.der(self.T) == self.ambient + pn.Q(2, "K/kW") * self.power - self.T


def sheet(**parts):
    plant = pn.Flowsheet()
    for name, part in parts.items():
        setattr(plant, name, part)
    return plant


def heater_loop(controller):
    plant = sheet(heater=Heater(), tc=controller)
    plant.connect(plant.heater.T, controller.measurement)
    plant.connect(controller.output, plant.heater.power)
    return plant.compile()


def seconds(result):
    return result.time.m_as("s")


def value(result, time, name, unit="", side="after"):
    return result.at(time if isinstance(time, str) else pn.Q(time, "s"), side)[name].m_as(unit)


def first_time(result, name, unit, test):
    """The first time in s at which `test` holds for a signal, refined between the points of the result."""
    holds = test(result[name].m_as(unit))
    if not holds.any():
        return None
    index = holds.argmax()
    early, late = seconds(result)[max(index - 1, 0)], seconds(result)[index]
    while late - early > 0.01:
        middle = (early + late) / 2
        early, late = (early, middle) if test(value(result, middle, name, unit)) else (middle, late)
    return late


@functools.cache
def shipped(name, scenario, structure):
    return pn.run(name, scenario, structure=structure)
