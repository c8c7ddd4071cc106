cimport cython
from libc cimport math

from ..linalg cimport Matrix
from ..model cimport Receptions

cdef double LARGEST

cdef class Problem(Receptions):
    cdef public Py_ssize_t size, rows, known, velocity_row, drift_row
    cdef double _priors[16][9]
    cdef double _block[3][3]
    cdef double _row[8]
    cdef public Matrix normal
    cdef public double cost, farthest, nearest, aided_drift, held
    cdef double gradient[8]
    cdef public double[:, ::1] system

    cpdef load(self, double[:, ::1] table, Py_ssize_t first, Py_ssize_t count)
    @cython.locals(usable=bint)
    cpdef Py_ssize_t add_prior(self, Py_ssize_t index, double mean, double variance) except -1
    cpdef add_drift(self, double drift, double variance)
    @cython.locals(total=double)
    cpdef add_velocity(self, double[:, ::1] aids, Py_ssize_t row)
    @cython.locals(dt=double)
    cdef void linearize(self, double* state)
    @cython.locals(precision=double, residual=double)
    cdef void accumulate(self)
    cpdef pose(
        self, double[:, ::1] table, Py_ssize_t m, double[:, ::1] velocity, double[:, ::1] drift,
        Py_ssize_t k
    )
    @cython.locals(rows=Py_ssize_t, systems="double[:, :, ::1]", weights="double[:, ::1]")
    cpdef tuple at_each(
        self, Py_ssize_t m, double[:, ::1] table, double[:, ::1] velocity, double[:, ::1] drift,
        double[:, ::1] states
    )
