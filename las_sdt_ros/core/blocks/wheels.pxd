cimport cython
from libc cimport math

from ..belief.kalman cimport Row
from ..belief.hypotheses cimport Hypothesis
from ..belief.noise cimport ProcessNoise
from ..belief.state cimport Layout

cdef double _SLIP, _STRETCH, _SCALE_SIGMA, _TURN_SIGMA, _GYRO_SIGMA, _LAG_SIGMA, _WARMING

@cython.final
cdef class Odometry:
    cdef public Layout _layout
    cdef public Row _row
    cdef public Py_ssize_t heading, gyro_bias, turn_scale, lag, axes
    cdef public ProcessNoise travel
    cdef public double[:, ::1] path, _noise
    cdef public double _before[3]
    cdef public double _last[3]
    cdef public double _period, _wander, _turning
    cdef public bint _learns

    cpdef begin(self, Hypothesis hypothesis, yaw)
    cpdef take(self, reckoning, Py_ssize_t count)
    @cython.locals(drives=bint)
    cdef bint lacks_heading(self, Hypothesis hypothesis)
    cpdef void age(self, Hypothesis hypothesis, double elapsed)
    @cython.locals(cos=double, sin=double)
    cdef void _spread(self, Hypothesis hypothesis, double along, double across, double vague)
    @cython.locals(angle=double, cos=double, sin=double)
    cdef void _turn(self, Hypothesis hypothesis, Py_ssize_t index, double factor)
    cdef void turn(self, Hypothesis hypothesis, Py_ssize_t i)
    @cython.locals(
        cos=double, lag=double, sin=double, step_x=double, step_y=double, x=double, y=double
    )
    cdef void step(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    cdef void set_velocity(self, Hypothesis hypothesis, Py_ssize_t i)
    cdef double _in_map(self, Hypothesis hypothesis, Py_ssize_t j, double x, double y, double z)
    @cython.locals(
        both=double, cos=double, of_x=double, of_y=double, sin=double, vague=double, xx=double,
        xy=double, yy=double
    )
    cdef void _add_noise(self, Hypothesis hypothesis, Py_ssize_t first, double factor, double extra)
