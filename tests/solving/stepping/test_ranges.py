"""A variable that passes its declared min or max during a run is reported."""

import pytest

import procnet as pn

SECOND = pn.Q(1, "s")


class Silo(pn.Component):
    """It empties at a steady rate, and is empty after 40 s."""

    least = pn.Parameter("kg", default="-1000 kg")
    M = pn.Variable("kg", initial="80 kg", min=0)
    level = pn.Output("m", min=0)
    room = pn.Variable("1", max=1.25)

    def equations(self):
        yield pn.der(self.M) == pn.Q("-2 kg/s")
        yield self.level == self.M / pn.Q("10 kg/m")
        yield self.room == 1 - self.M / pn.Q("80 kg")
        yield pn.require(self.M > self.least, "far too empty")


def test_each_cause_is_one_warning_with_its_time():
    with pytest.warns(pn.ProcnetWarning):
        empty, roomy = Silo().compile().simulate("70 s").warnings
    assert empty.startswith("M fell below its min of 0 kg at t = 40 s, and reached -60 kg. With it, level passed")
    assert roomy.startswith("room rose above its max of 1.25 at t = 50 s, and reached 1.75.")


def test_a_failed_run_has_the_warning_in_its_partial_result():
    with pytest.warns(pn.ProcnetWarning), pytest.raises(pn.SolverError, match="far too empty") as caught:
        Silo(least="-10 kg").compile().simulate("70 s")
    assert "M fell below its min of 0 kg at t = 40 s" in caught.value.partial.warnings[0]


def test_a_port_member_that_follows_time_alone_is_watched():
    class Tap(pn.Port):
        p = pn.Potential("Pa", min=0)
        q = pn.Flow("kg/s")

    class Dip(pn.Component):
        tap = Tap()

        def equations(self):
            yield self.tap.p == pn.Q("1 bar") * (1 + 2 * pn.sin(pn.time / SECOND))

    with pytest.warns(pn.ProcnetWarning, match=r"tap.p fell below its min .* at t = 3.66\d s"):
        Dip().compile().simulate("100 s")


def test_a_decay_to_a_bound_is_quiet():
    class Decay(pn.Component):
        c = pn.Variable("1", initial=1, min=0)

        def equations(self):
            yield SECOND * pn.der(self.c) == -self.c

    assert not Decay().compile().simulate("1 day").warnings
