cimport cython

from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.noise cimport Level
from ..blocks.heading cimport Heading
from .sensor cimport Sensor

cdef Py_ssize_t MOVING, YAW
cdef double SURE, _BIAS, _WALK

cdef class Rest(Sensor):
    cdef Heading _heading
    cdef Level _noise
    cdef double _unseen, _rate, _seconds

    @cython.locals(path="double[:, ::1]", last=Py_ssize_t)
    cpdef take(self, observation)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)
    cdef bint holds(self, Hypothesis hypothesis)
    cdef bint absorb(self, Beam beam)
    cdef void forget(self)
