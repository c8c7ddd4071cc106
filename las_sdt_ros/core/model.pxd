cimport cython
from libc cimport math

cdef Py_ssize_t X, VX, DT, TOA, TOA_SIGMA, DOPPLER, DOPPLER_SIGMA, COLUMNS
cdef double LARGEST

cdef class Receptions:
    cdef public Py_ssize_t dimensions, count
    cdef public double[:, ::1] anchors, velocities
    cdef public double[::1] dt, values, weights, given
    cdef public double range, range_rate
    cdef public double sight[3]
    cdef public double turn[3]
    cdef double _still[8]

    cdef _reserve(self, Py_ssize_t count)
    @cython.locals(placed=bint, size=double)
    cpdef load(self, double[:, ::1] table, Py_ssize_t first, Py_ssize_t count)
    @cython.final
    @cython.locals(usable=bint)
    cdef void _set(self, Py_ssize_t row, double value, double sigma)
    @cython.locals(total=Py_ssize_t)
    cpdef Py_ssize_t in_use(self, Py_ssize_t first, Py_ssize_t stop)
    @cython.locals(first=double, last=double)
    cpdef double span(self)
    @cython.locals(squared=double, closing=double, offset=double)
    cdef void look(self, Py_ssize_t i, double* state, double dt)
    @cython.locals(shapes=bint)
    cpdef sweep(self, double[:, ::1] anchors, double[:, ::1] antennas, double[:, ::1] seen)
