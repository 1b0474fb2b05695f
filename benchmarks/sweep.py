"""A sweep of the steam cycle's pressure loop over scenario S3."""

from collections.abc import Callable

import numpy as np

import procnet as pn
from procnet_flowsheets import steam_cycle


def by_procnet(cases: int) -> Callable[[int], np.ndarray]:
    """A function from the number of workers to the final fuel flow of each case. It starts its workers anew."""
    model, scenario = steam_cycle.build().compile(), steam_cycle.SCENARIOS["S3"]
    plan = pn.Scenario(scenario.until, changes=scenario.changes, steady=True)
    grid = {"fuel_control.integral_time": pn.Q(np.linspace(30, 100, cases), "s")}
    return lambda workers: pn.sweep(model, plan, grid=grid, measures=["m_g"], workers=workers, progress=False)["m_g"].m
