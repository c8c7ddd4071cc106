cimport cython

from ..belief.hypotheses cimport Hypothesis
from .sensor cimport Radio

cdef class Doppler(Radio):
    @cython.locals(weight=double)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)
