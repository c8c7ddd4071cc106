from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scenes import one_of, paper_rounds

from las_sdt_ros.core import DriftAid, Round, VelocityAid, solve

ANY = st.floats() | st.floats(-100, 100)
SEEDS = st.integers(0, 2**32 - 1)


def faulty_round(seed):
    rng = np.random.default_rng(seed)
    round_ = one_of(paper_rounds(rng, 1, 1.0)[0], 0)
    round_.toa[rng.integers(8)] += rng.choice([0, 50])
    return round_


def check_finite(fix):
    assert bool(fix.reason) != bool(fix.valid)
    if fix.valid:
        assert np.isfinite(fix.state).all()
        assert np.isfinite(fix.covariance).all()
        assert (fix.covariance.diagonal() > 0).all()


@settings(max_examples=300)
@given(st.data(), st.integers(0, 10), st.sampled_from([2, 3]), st.booleans())
def test_no_values_raise_or_give_a_valid_fix_that_is_not_finite(data, m, n, reject):
    def draw(*shape):
        return data.draw(arrays(float, shape, elements=ANY))

    round_ = Round(draw(m, n), draw(m), draw(m), draw(m), draw(m), draw(m))
    initial = draw(2 * n + 2) if data.draw(st.booleans()) else None
    check_finite(
        solve(round_, initial, VelocityAid(draw(n), draw(n, n)), DriftAid(draw(), draw()), reject)
    )


@settings(max_examples=300)
@given(
    SEEDS,
    st.lists(
        st.tuples(st.sampled_from(["anchors", "dt", "toa", "doppler"]), st.integers(0, 7), ANY),
        max_size=4,
    ),
)
def test_no_damage_to_a_good_round_does_either(seed, damage):
    round_ = faulty_round(seed)
    round_ = replace(round_, anchors=round_.anchors.copy())
    for name, i, value in damage:
        getattr(round_, name)[i] = value
    check_finite(solve(round_, reject_outliers=True))


@given(SEEDS, st.permutations(range(8)))
def test_the_order_of_the_measurements_does_not_matter(seed, order):
    r = faulty_round(seed)
    shuffled = replace(
        r, anchors=r.anchors[order], dt=r.dt[order], toa=r.toa[order], doppler=r.doppler[order]
    )
    fix, other = solve(r, reject_outliers=True), solve(shuffled, reject_outliers=True)
    assert list(fix.toa_used[order]) == list(other.toa_used)
    np.testing.assert_allclose(other.state, fix.state, rtol=0, atol=1e-3)


@given(SEEDS, st.floats(-1e7, 1e7), st.floats(-1e7, 1e7), st.floats(-5e9, 5e9))
def test_the_origins_of_the_frame_and_the_clock_do_not_matter(seed, x, y, offset):
    r = faulty_round(seed)
    shifted = replace(r, anchors=r.anchors + np.array([x, y]), toa=r.toa + offset)
    fix, other = solve(r, reject_outliers=True), solve(shifted, reject_outliers=True)
    np.testing.assert_allclose(other.state - (x, y, offset, 0, 0, 0), fix.state, rtol=0, atol=1e-3)
    np.testing.assert_allclose(other.covariance, fix.covariance, rtol=1e-3, atol=1e-3)
