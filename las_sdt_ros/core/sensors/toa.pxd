cimport cython

from ..belief.hypotheses cimport Hypothesis
from ..blocks.paths cimport Paths
from .sensor cimport Radio

cdef class Toa(Radio):
    cdef Paths _paths

    @cython.locals(sigma=double, stated=double)
    cdef bint measure(self, Py_ssize_t i, double* point, double spread, Hypothesis hypothesis)
