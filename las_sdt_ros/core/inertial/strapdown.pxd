cimport cython
from libc cimport math

from ..belief.kalman cimport Filter, Row

cdef double _FORCE_WALK, _RATE_WALK
cdef Py_ssize_t VELOCITY, ANGLE, FORCE_BIAS, RATE_BIAS, SIZE, RATE, FORCE_NOISE, RATE_NOISE
cdef double GRAVITY

@cython.final
cdef class Strapdown(Filter):
    cdef public double x, y, z, w, log_weight
    cdef public double[:, ::1] rotation
    cdef public double[::1] vector
    cdef Row _row

    cdef copy_from(self, Strapdown other)
    @cython.locals(
        angle=double, sine=double, d=double, length=double, x=double, y=double, z=double, w=double
    )
    cdef void turn(self, double a, double b, double c)
    @cython.locals(z=double, w=double)
    cdef double yaw_from(self, Strapdown other)
    cdef void to_map(self, double x, double y, double z)
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t, at=Py_ssize_t, after=Py_ssize_t, last=Py_ssize_t)
    cdef void advance(self, double[::1] reading, double dt)
    @cython.locals(i=Py_ssize_t, j=Py_ssize_t)
    cdef void _coast(self, double[::1] reading, double dt)
    @cython.locals(i=Py_ssize_t)
    cdef void _fold(self)
    @cython.locals(
        a=Py_ssize_t, i=Py_ssize_t, after=Py_ssize_t, last=Py_ssize_t, swing=double, variance=double
    )
    cdef void correct(
        self, double[::1] place, double[:, ::1] axes, double[::1] variances, double[::1] arm
    )
    @cython.locals(i=Py_ssize_t, reach=double)
    cdef void place(self, double[::1] state, double[:, ::1] covariance, double[::1] arm)
