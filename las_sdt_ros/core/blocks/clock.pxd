cimport cython

from ..belief.kalman cimport Row
from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.noise cimport ProcessNoise
from ..sensors.sensor cimport Radio
from ..belief.state cimport Layout
from .block cimport Block

cdef int FRESH, STEADY
cdef double inf, _WARMING, ANY_DRIFT, _OFFSET_WALK, _STEP, _UNCALIBRATED, _FORGETTING
cdef double ZERO_OFFSET_SIGMAS

cdef class Clock(Block):
    cdef public Layout _layout
    cdef public Row _row
    cdef public bint is_zero, _per_round, is_new
    cdef public double gap
    cdef double _point[9]
    cdef double _sight[3]
    cdef public double[::1] _errors
    cdef double _median, _scatter, _noise, _toa_sigma
    cdef public ProcessNoise drift, offset

    cdef allow_uncalibrated(self, Beam beam)
    @cython.locals(beyond=double)
    cdef double offset_beyond(self, Hypothesis hypothesis, double sigmas)
    cpdef void prior(self, Hypothesis hypothesis)
    cpdef void advance(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    @cython.locals(begins=bint, seen=double, wide=double)
    cdef follow(self, Beam beam, Radio toa, Radio doppler, double elapsed)
    cdef void _begin(self, Hypothesis hypothesis, Hypothesis other, double seen, double wide)
    cdef Hypothesis _branch(self, Beam beam, Hypothesis parent)
    cdef bint _is_step(self, Hypothesis hypothesis, Py_ssize_t index)
    @cython.locals(rate=double, scatter=double)
    cdef Py_ssize_t _survey(self, Hypothesis hypothesis, Radio sensor) except -1
    cpdef void learn(self, Beam beam, double elapsed)
