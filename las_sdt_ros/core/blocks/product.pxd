cimport cython

from ..belief.hypotheses cimport Hypothesis
from ..belief.pair cimport Pair, pair_at

@cython.final
cdef class Product:
    cdef public Py_ssize_t index
    cdef Pair _pair

    cdef void begin(self, Hypothesis hypothesis, double variance)
    @cython.locals(back="double complex", factor="double complex")
    cdef void divide(self, Hypothesis hypothesis, Py_ssize_t heading, Py_ssize_t into, bint is_pair)
