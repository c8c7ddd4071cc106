cimport cython
from libc cimport math

from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.kalman cimport Filter
from ..belief.state cimport Layout
from ..blocks.block cimport Block
from ..blocks.body cimport Body
from ..blocks.clock cimport Clock
from ..blocks.constant cimport Constant
from ..blocks.paths cimport Paths
from ..model cimport Receptions
from ..sensors.doppler cimport Doppler
from ..sensors.drift cimport Drift
from ..sensors.height cimport HeightAid
from ..sensors.rest cimport Rest
from ..sensors.sensor cimport Sensor
from ..sensors.toa cimport Toa
from .course cimport Course
from .judge cimport Judge
from .mirror cimport Mirror
from .misfit cimport Misfit

cdef int CLEAR, FRESH, STEADY
cdef double inf, nan, SURE, _CURVATURE, _ELSEWHERE, _PER_FAULT, _SCALE_TIME, _INSTANT

@cython.final
cdef class Track:
    cdef public Layout layout
    cdef public Course course
    cdef public Body body
    cdef public Constant scale
    cdef list _blocks
    cdef public Clock clock
    cdef public Paths paths
    cdef public Judge judge
    cdef public Mirror mirror
    cdef public Misfit misfit
    cdef public Receptions receptions
    cdef public Toa toa
    cdef public Doppler doppler
    cdef public Drift drift
    cdef public HeightAid height
    cdef public Rest rest
    cdef public Beam beam, _prior, _rival
    cdef public Filter mixture
    cdef public Py_ssize_t passes, rows, probation
    cdef public double _elapsed, vagueness, _nearest, farthest, nearest, height_trust
    cdef public double guessed_from
    cdef public bint slips, _learns, _at_end, _smooths

    @cython.locals(block=Block)
    cdef _begin(self, observation, start, yaw)
    @cython.locals(gap=double)
    cpdef absorb(self, observation)
    @cython.locals(block=Block)
    cdef _take(self, observation, double elapsed)
    @cython.locals(block=Block)
    cdef void _advance(self, Beam beam, Py_ssize_t i, double dt)
    @cython.locals(shrink=double)
    cdef Filter belief_at(self, fix)
    cdef Filter carry(self, Filter since, observation, bint on_time)
    cdef _remember(self, Hypothesis hypothesis)
    cdef _restart(self, Hypothesis hypothesis, start)
    cdef _follow(self, Beam beam, double spread)
    @cython.locals(dt=double, sigma=double)
    cdef _pass(self, Beam beam)
    cdef bint _weigh(self, Beam beam, Sensor sensor, Py_ssize_t i, Py_ssize_t place) except -1
    @cython.locals(is_guided=bint, to_plane=double, refused=double)
    cpdef conclude(self)
    @cython.locals(sensor=Sensor, cost=double, used=Py_ssize_t)
    cdef _write_residuals(self, fix, double[::1] residuals, double[::1] trusts)
    @cython.locals(agrees=bint)
    cdef void _check_height(self)
    cdef Sensor _radio(self, bint is_doppler)
    @cython.locals(total=double)
    cpdef double trust(self, Py_ssize_t place)
    @cython.locals(block=Block)
    cdef void _learn(self)
