cimport cython

from ..model cimport Receptions
from ..belief.hypotheses cimport Hypothesis
from ..belief.noise cimport WhiteNoise
from ..blocks.paths cimport Paths
from ..belief.state cimport Layout

cdef int _FAULTY, _MOST_STRIKES

cdef class Sensor:
    cdef public Layout layout
    cdef public int kind
    cdef public Py_ssize_t slot

    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)

cdef class Radio(Sensor):
    cdef public Receptions receptions
    cdef public WhiteNoise white
    cdef double _true[8]

    cdef double look(self, Py_ssize_t i, double* point, double spread)

cdef class Toa(Radio):
    cdef public Paths _paths

    @cython.locals(sigma=double, stated=double)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)

cdef class Doppler(Radio):
    @cython.locals(weight=double)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)

cdef class Aid(Sensor):
    cdef public Py_ssize_t _index
    cdef public double mean, variance
    cdef public int strikes

    cpdef bint is_faulty(self)
    cdef void tally(self, bint agrees)
    cdef void distrust(self)
    @cython.locals(is_place=bint)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)
