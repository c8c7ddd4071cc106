cimport cython
from libc cimport math

from .kalman cimport Filter, Row

cpdef double complex turned(double angle)
cpdef double complex pair_at(Filter belief, Py_ssize_t first)

@cython.final
cdef class Pair:
    cdef Row x, y

    cdef void clear(self)
    cdef void add(self, Py_ssize_t index, double complex derivative)
    cdef void add_product(self, Py_ssize_t first, double complex factor)
    cdef void assign(self, Filter belief, Py_ssize_t first, double complex mean)
    cdef void move(self, Filter belief, Py_ssize_t first, double complex change)
