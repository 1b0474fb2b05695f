import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import procnet as pn
from parts import Body, Wall, si


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(2, 9), st.integers(0, 10**6))
def test_thermal_networks_match_the_matrix_exponential(nodes, seed):
    """Each node has up to two bodies, joined directly; a node with none is algebraic."""
    random = np.random.default_rng(seed)
    counts, start = np.r_[1, random.integers(0, 3, nodes - 1)], random.uniform(280, 380, nodes)
    links = [(node, random.integers(node)) for node in range(1, nodes)]
    links += [tuple(random.choice(nodes, 2, replace=False)) for _ in range(random.integers(nodes))]
    plant, ports = pn.Flowsheet(), [[] for _ in range(nodes)]
    plant.bodies, plant.walls = [], []
    capacity, laplacian, probe = np.zeros(nodes), np.zeros((nodes, nodes)), {}
    for node in np.repeat(np.arange(nodes), counts):
        size = 10 ** random.uniform(-1, 2)
        plant.bodies.append(Body(capacity=pn.Q(size, "J/K"), T=pn.Q(start[node], "K")))
        ports[node].append(plant.bodies[-1].port)
        capacity[node] += size
        probe[node] = f"bodies[{len(plant.bodies) - 1}].T"
    for a, b in links:
        conductance = 10 ** random.uniform(-1, 1)
        plant.walls.append(Wall(conductance=pn.Q(conductance, "W/K")))
        ports[a].append(plant.walls[-1].a)
        ports[b].append(plant.walls[-1].b)
        laplacian[np.ix_([a, b], [a, b])] += conductance * np.array([[1, -1], [-1, 1]])
    for joined in ports:
        if len(joined) > 1:
            plant.connect(*joined)

    held, bare = counts > 0, counts == 0
    through_bare = laplacian[held][:, bare] @ np.linalg.solve(laplacian[bare][:, bare], laplacian[bare][:, held])
    matrix = -(laplacian[held][:, held] - through_bare) / capacity[held, None]
    model, times = plant.compile(), [0.1, 1, 10]
    result = model.simulate("10 s", times=pn.Q(times, "s"))
    found = np.array([si(result[name]) for name in probe.values()]).T
    assert found == pytest.approx(np.array([expm(matrix * time) @ start[held] for time in times]), abs=1e-3)
    assert si(model.steady_state()[probe[0]]) == pytest.approx(np.average(start, weights=capacity), abs=1e-5)
