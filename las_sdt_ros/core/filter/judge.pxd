cimport cython
from libc cimport math

from ..belief.kalman cimport Row
from ..belief.hypotheses cimport Beam, Hypothesis
from ..blocks.paths cimport Paths
from ..sensors.sensor cimport Sensor

cdef int AID, BLOCKED, CLEAR, PATH, SUDDEN, _MOST, _MOST_ROWS
cdef double inf, nan, pi, NEGLIGIBLE, _BLOCKAGE, _MEMORY, _USUAL_SIGMAS, _SHORT_SHARE

cpdef double normal_share(double sigmas)
cdef double _log_normal(double error, double variance)

@cython.final
cdef class Judge:
    cdef public Paths _paths
    cdef public Row _row
    cdef public bint lenient
    cdef public double[:, ::1] _prior, _counts, _log_rates

    @cython.locals(vagueness=double, margin=double)
    cdef absorb(self, Beam beam, Sensor sensor, Py_ssize_t place, Py_ssize_t rows)
    cdef int _before(self, Hypothesis hypothesis, Sensor sensor)
    cdef bint _was_clear(self, Sensor sensor)
    @cython.locals(allowed=bint, excess=double, score=double)
    cdef double _score(self, Hypothesis hypothesis, Sensor sensor)
    cdef Py_ssize_t _block(self, Hypothesis hypothesis, Sensor sensor)
    cdef void _apply(
        self, Hypothesis child, Hypothesis parent, Sensor sensor, Py_ssize_t place, int label
    )
    @cython.locals(gain=double, lead=double, chosen=Py_ssize_t, sigma=double)
    cdef review(self, Beam beam)
    @cython.locals(sigma=double)
    cdef double _for_clear(self, Hypothesis hypothesis, Py_ssize_t slot)
    @cython.locals(error=double, mean=double)
    cdef double _for_blocked(self, Hypothesis hypothesis, Py_ssize_t slot)
    cdef void learn(self, Beam beam, Py_ssize_t rows)
    @cython.locals(total=double, count=double, own=double)
    cdef void _refresh(self)
