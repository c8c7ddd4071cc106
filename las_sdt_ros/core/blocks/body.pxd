cimport cython
from libc cimport math

from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.noise cimport ProcessNoise
from .wheels cimport Odometry
from ..belief.state cimport Layout

cdef int JOLTED, STEADY
cdef double inf, _JOLTS, _CALMING, _JOLT

@cython.final
cdef class Motion:
    cdef public Layout _layout
    cdef public Odometry odometry
    cdef public ProcessNoise acceleration, climb

    cdef mix(self, Beam beam, double elapsed)
    @cython.locals(walk=double)
    cpdef void advance(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    cdef void learn(self, Hypothesis best, Hypothesis steady, double elapsed)
