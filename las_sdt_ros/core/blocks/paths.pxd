cimport cython
from libc cimport math

from ..belief.kalman cimport Row
from ..model cimport Receptions
from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.state cimport Layout
from .block cimport Block

cdef int BLOCKED, CLEAR, MOST_ANCHORS
cdef double nan, _UNSEEN, _EXCESS_SHARE
cdef double _DELAY_TIME, _MULTIPATH_TIME, _DELAY_SHARE, _EXCESS_WALK, _ABSENT_ROUNDS, _ABSENT_TIME

cdef class Paths(Block):
    cdef public Layout _layout
    cdef public Py_ssize_t first, count, _tags
    cdef Receptions _receptions
    cdef public list names
    cdef public dict _slots
    cdef public int[::1] slots
    cdef public double[::1] sigmas, _centres, in_reach, was_clear, errors, _missed, _silence
    cdef public double[:, ::1] places
    cdef public double delay, multipath, _least, _scatter, _clutter, _rounds

    @cython.locals(slot=Py_ssize_t, recent=bint)
    cpdef take(self, observation, double elapsed)
    cdef Py_ssize_t _find_room(self, name) except -2
    cpdef Py_ssize_t index(self, Py_ssize_t slot)
    @cython.locals(own=double, sigma=double, walk=double)
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
    cdef void clear(self, Hypothesis hypothesis, Py_ssize_t slot)
    @cython.locals(stated=double, usual=double)
    cpdef void follow_sigmas(self, Receptions receptions, bint only_new)
    cpdef double lasting(self, Hypothesis hypothesis, Py_ssize_t slot)
    cdef bint is_clear(self, Py_ssize_t slot)
    cdef void forget_errors(self)
    @cython.locals(count=Py_ssize_t)
    cpdef Py_ssize_t faulty(self, Hypothesis hypothesis)
    @cython.locals(count=Py_ssize_t)
    cpdef Py_ssize_t reached(self)
    @cython.locals(total=double, squares=double, error=double)
    cpdef double scatter(self, Hypothesis hypothesis)
    @cython.locals(clutter=double, shown=double, share=double, error=double)
    cdef void observe(self, Hypothesis best, double elapsed)
    cpdef double widening(self)
    cpdef void learn(self, Beam beam, double elapsed)
