cimport cython
from libc cimport math

from ..belief.kalman cimport Filter
from ..model cimport Receptions
from ..blocks.clock cimport Clock
from .course cimport Course
from .judge cimport Judge
from ..belief.hypotheses cimport Beam, Hypothesis
from .mirror cimport Mirror
from .misfit cimport Misfit
from ..blocks.body cimport Motion
from ..blocks.wheels cimport Odometry
from ..blocks.paths cimport Paths
from ..sensors.sensor cimport Aid, Doppler, Radio, Sensor, Toa
from ..belief.state cimport Layout

cdef int CLEAR, FRESH, STEADY
cdef double inf, nan, SURE, _CURVATURE, _ELSEWHERE, _PER_FAULT, _SCALE_TIME

@cython.final
cdef class Track:
    cdef public Layout layout
    cdef public Course course
    cdef public Motion motion
    cdef public Clock clock
    cdef public Paths paths
    cdef public Judge judge
    cdef public Mirror mirror
    cdef public Misfit misfit
    cdef public Receptions receptions
    cdef public Toa toa
    cdef public Doppler doppler
    cdef public Aid drift, height
    cdef public Beam beam, _prior, _rival
    cdef public Filter mixture
    cdef public Py_ssize_t passes, rows, probation
    cdef public double _elapsed, vagueness, _nearest, farthest, nearest, height_trust
    cdef public double scale_variance, most_scale, guessed_from
    cdef public bint _has_odometry, _learns, _at_end, _smooths

    @cython.locals(gap=double, changed_sides=bint)
    cpdef absorb(self, observation)
    cdef _take(self, observation, double elapsed)
    cdef _remember(self, Hypothesis hypothesis)
    cdef _restart(self, Hypothesis hypothesis, start)
    cdef _follow(self, Beam beam, double spread)
    @cython.locals(dt=double, sigma=double)
    cdef _pass(self, Beam beam)
    cdef bint _weigh(self, Beam beam, Sensor sensor, Py_ssize_t i, Py_ssize_t place) except -1
    @cython.locals(
        numbers="double[::1]", covariance=double, is_guided=bint, to_plane=double, refused=double
    )
    cpdef conclude(self)
    @cython.locals(sensor=Sensor)
    cdef _write_residuals(self, double[::1] numbers)
    @cython.locals(agrees=bint)
    cdef void _check_height(self)
    cdef Sensor _radio(self, bint is_doppler)
    @cython.locals(total=double)
    cpdef double trust(self, Py_ssize_t place)
    cdef void _learn(self)
    @cython.locals(mean=double, variance=double, prior=double, wider=double)
    cdef void _learn_scale(self, Hypothesis best)
