from ..belief.hypotheses cimport Hypothesis
from ..belief.noise cimport WhiteNoise
from ..belief.state cimport Layout
from ..model cimport Receptions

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
