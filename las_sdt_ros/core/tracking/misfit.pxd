cimport cython

from .clock cimport Clock
from .hypotheses cimport Hypothesis
from .paths cimport Paths
from .state cimport Layout

cdef int BLOCKED
cdef double _MEMORY, _ROUNDS, _SHARE, _LASTING, _LARGE, _NOISIEST

@cython.final
cdef class Misfit:
    cdef Layout _layout
    cdef Paths _paths
    cdef Clock _clock
    cdef public double variance, _share, _mean, _rounds

    @cython.locals(lasts=bint, step=double)
    cdef void observe(self, Hypothesis best, double white, double farthest, double elapsed)
    @cython.locals(
        clear=Py_ssize_t, count=Py_ssize_t, spare=Py_ssize_t, stated=double, lasting=double,
        excess=double, noise=double, offset=double, is_noisy=bint, is_bent=bint, is_blocked=bint
    )
    cdef double _unchecked(self, Hypothesis best, double white, double farthest)
