cimport cython
from libc cimport math

from .kalman cimport Filter, Row

cdef double inf, NEGLIGIBLE
cdef int MOST_ANCHORS

@cython.final
cdef class Hypothesis(Filter):
    cdef public double log_weight, weight
    cdef public int mode
    cdef public int labels[40]
    cdef public int[::1] verdicts
    cdef public Row row
    cdef public double scores[3]
    cdef public double evidence[4]

    cpdef become(self, Hypothesis other)
    cdef begin_round(self, Py_ssize_t rows)
    @cython.locals(apart=double)
    cdef bint is_like(self, Hypothesis other, Py_ssize_t dimensions)

@cython.final
cdef class Beam:
    cdef public list _items
    cdef public Py_ssize_t count
    cdef double _leads[3]

    cpdef Hypothesis at(self, Py_ssize_t k)
    cpdef Hypothesis spawn(self, Hypothesis parent)
    cdef extend(self, Beam other)
    cdef Hypothesis leader(self, int mode)
    cdef void select(self, double margin, Py_ssize_t most)
    @cython.locals(count=Py_ssize_t)
    cdef Py_ssize_t _count_above(self, double floor)
    cdef void order(self)
    cpdef void normalise(self)
    cpdef void merge(self, Py_ssize_t dimensions)
    @cython.locals(total=double)
    cpdef double share(self, int mode)
    cpdef collapse(self, Filter into, Py_ssize_t size)
