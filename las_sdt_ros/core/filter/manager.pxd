cimport cython

from ..belief.hypotheses cimport Hypothesis
from ..belief.kalman cimport Filter
from ..blocks.paths cimport Paths
from .mirror cimport Mirror
from .track cimport Track

cdef int BLOCKED, _RECENT
cdef double inf, _HINT_LIFE, _LONGEST_GAP, _MUCH_BETTER

@cython.final
cdef class TrackManager:
    cdef public Track track
    cdef public object options, facing
    cdef object _search, _recent, _latest, _hint
    cdef double _restarts, _hint_age, _usual
    cdef Py_ssize_t _doubts
    cdef int _refusal
    cdef bint _has_predicted

    @cython.locals(elapsed=double, restarted=bint, is_first=bint)
    cpdef update(self, observation)
    @cython.locals(at=Py_ssize_t)
    cpdef stride(self, Filter belief, step)
    @cython.locals(limit=double, sigma=double)
    cdef _review_guesses(self, Track track)
    @cython.locals(jumped=bint, contradicted=bint, variance=double, total=double)
    cdef _conclude(self, Track track, observation, double elapsed, bint is_first)
    @cython.locals(
        state="double[::1]", trust="double[::1]", covariance="double[:, ::1]", outside=double,
        clear=Py_ssize_t, sigma=double, limit=double, too_wide=bint
    )
    cdef int _judge(self, Track track, fix, double variance, double elapsed) except -1
