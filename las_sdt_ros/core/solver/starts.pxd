cimport cython
from libc cimport math

from ..linalg cimport Matrix
from ..plane cimport Plane
from .problem cimport Problem

@cython.final
cdef class Starts:
    cdef public Problem problem
    cdef public Plane plane
    cdef double roots[2][8]
    cdef bint second_is_real
    cdef public double drift
    cdef Matrix _moments, _vectors
    cdef double _point[8]
    cdef double _centre[4]
    cdef double _right[4]
    cdef double _base[4]

    @cython.locals(both=double, squares=double, weighted=double)
    cpdef void survey(self)
    @cython.locals(precision=double, total=double)
    cdef double _mean(self, double[::1] values, Py_ssize_t first)
    @cython.locals(moved=double, rate=double)
    cdef void _at_epoch(self, Py_ssize_t i, bint own_doppler)
    cdef void closed_form(self, bint own_doppler)
    @cython.locals(constant=double, square=double, share=double, total=double)
    cdef double _gather(self, bint own_doppler)
    @cython.locals(offset=double, total=double)
    cdef void scatter(self, Py_ssize_t which, double* state)
    @cython.locals(states="double[:, ::1]", misfits="double[:, ::1]", square=double)
    cpdef tuple of_subsets(self, subsets, double drift)
