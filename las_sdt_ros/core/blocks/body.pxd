cimport cython
from libc cimport math

from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.noise cimport ProcessNoise
from ..belief.pair cimport pair_at, turned
from ..belief.state cimport Layout
from .arm cimport Arm
from .block cimport Block
from .heading cimport Heading
from .wheels cimport Wheels

cdef int JOLTED, STEADY
cdef Py_ssize_t YAW, YAW_RATE
cdef double inf, _JOLTS, _CALMING, _JOLT, _FOUND

cdef class Body(Block):
    cdef Layout _layout
    cdef public Heading heading
    cdef public Wheels wheels
    cdef public Arm arm
    cdef public bint has_tags, is_bent
    cdef public Py_ssize_t axes
    cdef public ProcessNoise acceleration, climb

    cpdef take(self, observation, double elapsed)
    cdef void review(self, Beam beam)
    cdef void turn_anew(self, Hypothesis hypothesis)
    cdef mix(self, Beam beam, double elapsed)
    @cython.locals(walk=double, swings=bint)
    cpdef void advance(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    cdef void carry(self, Hypothesis hypothesis, double dt)
    cdef void _turn(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    @cython.locals(share=double, swing="double complex")
    cdef bint slips(self, Beam beam)
    cpdef void learn(self, Beam beam, double elapsed)
