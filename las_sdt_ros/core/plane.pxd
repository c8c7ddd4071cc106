cimport cython
from libc cimport math

from .linalg cimport Matrix

@cython.final
cdef class Plane:
    cdef public Py_ssize_t dimensions
    cdef public double centre[3]
    cdef public Matrix spread, axes
    cdef double _offset[8]

    @cython.locals(total=double)
    cdef void fit(self, double[:, ::1] anchors, double[::1] weights, Py_ssize_t count)
    cdef bint is_thin(self)
    cdef bint _is_thin(self, Py_ssize_t axis)
    cdef double blur(self, double sigma)
    cdef bint is_flat(self, Py_ssize_t axis, double sigma)
    cdef double height(self, double* position)
    cdef void reflect(self, double* state, double* image)
