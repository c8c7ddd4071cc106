cimport cython
from libc cimport math

from ..model cimport Receptions
from ..blocks.clock cimport Clock
from ..belief.hypotheses cimport Hypothesis
from ..blocks.paths cimport Paths
from ..belief.state cimport Layout

cdef int BLOCKED
cdef double _MEMORY, _ROUNDS, _WIDEN, _DOUBT, _GROSS, _LASTING, _LARGE, _GROSS_SHARE, _AVERAGED

@cython.final
cdef class Misfit:
    cdef Layout _layout
    cdef Receptions _receptions
    cdef Paths _paths
    cdef Clock _clock
    cdef public double variance, _share, _mean, _gross, _rounds
    cdef double[::1] _steady

    cpdef bint is_suspected(self)
    cpdef bint is_gross(self)
    @cython.locals(lasts=bint, step=double)
    cdef void observe(self, Hypothesis best, double white, double farthest, double elapsed)
    @cython.locals(slot=Py_ssize_t, most=double, weight=double, change=double)
    cdef void _average(self)
    @cython.locals(
        clear=Py_ssize_t, count=Py_ssize_t, spare=Py_ssize_t, stated=double, lasting=double,
        learnt=double,
        excess=double, noise=double, offset=double, is_bent=bint, is_blocked=bint
    )
    cdef double _unchecked(self, Hypothesis best, double white, double farthest)

cpdef widen(double[:, :] covariance, double factor, double variance, double of_height)
