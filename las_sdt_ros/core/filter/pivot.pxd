cimport cython
from libc cimport math

from ..belief.kalman cimport Filter

cdef double _BAND, _CUT

@cython.final
cdef class Pivot:
    cdef Py_ssize_t _dimensions
    cdef public double _place[3]
    cdef public double _rounds[3]
    cdef public double _band[3]

    cdef double near(self, Py_ssize_t j, double estimate)
    cdef void follow(self, Filter best, double limit)
