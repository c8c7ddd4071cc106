from ..belief.hypotheses cimport Hypothesis
from .sensor cimport Sensor

cdef class Drift(Sensor):
    cdef double _mean, _variance
    cdef bint _is_new
    cdef object _stamp

    cpdef take(self, observation)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)
    cdef bint stands(self, double drift, double variance)
