from ..belief.hypotheses cimport Hypothesis
from .sensor cimport Sensor

cdef int _FAULTY, _MOST_STRIKES

cdef class HeightAid(Sensor):
    cdef public double mean, variance
    cdef int _strikes

    cpdef take(self, observation)
    cpdef bint is_faulty(self)
    cdef void tally(self, bint agrees)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)
