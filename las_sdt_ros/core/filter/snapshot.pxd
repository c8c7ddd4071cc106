cimport cython

from ..belief.kalman cimport Filter
from ..linalg cimport Matrix
from ..solver.descent cimport Minimum
from ..solver.minima cimport Search, chi_square_limit
from ..table cimport speed_sigma
from .manager cimport TrackManager
from .track cimport Track

cdef double _TRUSTED, _TELLING
cdef Py_ssize_t _MEMORY

@cython.final
cdef class Snapshots:
    cdef Search _search
    cdef Matrix _corner
    cdef bint _needs_rates
    cdef double[::1] _kept
    cdef double _offset[8]
    cdef double _scatter
    cdef Py_ssize_t _count

    cpdef solve(self, observation, tracked, TrackManager manager, bint is_aided)
    @cython.locals(shown=double, scale=double)
    cdef double _weigh(self, Track track, double[::1] trust, double sigma) except? -1
    cdef _pose(self, observation, velocity, options, hint, double seen_offset)
    cdef _fix(self, int code, double noise_factor)
    @cython.locals(n=Py_ssize_t, tells=bint, helped=bint)
    cdef int _solve(self, observation, velocity, state, tracked, options) except -1
    @cython.locals(
        own=double, tracked=double, factor=double, n=Py_ssize_t, size=Py_ssize_t, at=Py_ssize_t,
        best=Minimum, expected=Filter
    )
    cdef int _judge(self, Track track, bint learn)
