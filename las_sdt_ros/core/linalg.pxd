cimport cython
from libc cimport math

cdef double nan

@cython.final
cdef class Matrix:
    cdef public Py_ssize_t size
    cdef public double values[8][8]
    cdef double _lower[8][8]
    cdef double _pivots[8]
    cdef double _work[8]

    @cython.locals(cells="double[:, ::1]")
    cpdef array(self)
    cdef void clear(self)
    cdef void copy_from(self, Matrix other)
    cdef void add_outer(self, double* vector, double factor)
    cdef double quadratic(self, double* vector)
    cdef void factorise(self)
    cdef double solve(self, double* right, double* solution)
    cdef void invert(self, Matrix inverse)
    cdef void diagonalise(self, Matrix vectors)
    cdef void _rotate(self, Py_ssize_t i, Py_ssize_t j, Matrix vectors)
