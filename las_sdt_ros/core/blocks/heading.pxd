cimport cython
from libc cimport math

from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.noise cimport ProcessNoise
from .block cimport Block
from .constant cimport Constant

cdef int STEADY
cdef double inf, _SCALE_SIGMA, _TURN_SIGMA, _GYRO_SIGMA, _WARMING, _TURNING

cdef class Heading(Block):
    cdef public Py_ssize_t index, rate
    cdef public bint is_free, is_learnt, is_found, _has_tags
    cdef public Constant turn_scale
    cdef ProcessNoise _turning
    cdef public object first

    cpdef take(self, observation, double elapsed)
    @cython.locals(yaw=double, variance=double, sigma=double)
    cpdef void prior(self, Hypothesis hypothesis)
    @cython.locals(swing=double)
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
    cdef double vagueness(self, Hypothesis hypothesis)
    @cython.locals(cos=double, sin=double)
    cdef void spread(self, Hypothesis hypothesis, double along, double across, double vague)
    @cython.locals(cos=double, sin=double)
    cpdef void turn(self, Hypothesis hypothesis, double turned, double seconds)
    cpdef void learn(self, Beam beam, double elapsed)
