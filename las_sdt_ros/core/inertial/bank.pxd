cimport cython
from libc cimport math

from .strapdown cimport Strapdown

cdef Py_ssize_t VELOCITY, ANGLE, FORCE_BIAS, RATE_BIAS, RATE, _COUNT
cdef double pi, tau, GRAVITY, _TILT, _FORCE_BIAS, _HOPELESS, _MEMORY

@cython.final
cdef class Bank:
    cdef list _all
    cdef public Py_ssize_t count
    cdef double[::1] _point

    cpdef Strapdown at(self, Py_ssize_t k)
    cpdef copy_from(self, Bank other)
    @cython.locals(
        first=Strapdown, i=Py_ssize_t, j=Py_ssize_t, along=double, x=double, y=double, z=double
    )
    cpdef begin(self, double[::1] reading, double rate_bias)
    @cython.locals(apart=double, offset=double, k=Py_ssize_t, x=double, y=double)
    cpdef split(self, double turn, double variance, double[::1] arm)
    cpdef place(self, double[::1] state, double[:, ::1] covariance, double[::1] arm)
    cpdef advance(self, double[::1] reading, double dt)
    @cython.locals(k=Py_ssize_t)
    cpdef correct(self, double[::1] place, covariance, double[::1] arm, double elapsed)
    @cython.locals(k=Py_ssize_t, is_same=bint)
    cdef _prune(self)
    @cython.locals(total=double)
    cdef double _total(self)
    @cython.locals(total=double, own=double)
    cpdef double yaw_variance(self)
    @cython.locals(i=Py_ssize_t, tilt=double)
    cpdef tuple attitude(self, double[::1] reading)
    @cython.locals(size=Py_ssize_t, i=Py_ssize_t, j=Py_ssize_t, share=double, apart=double)
    cpdef read(
        self, double[::1] arm, double[::1] reading, double[::1] state, double[:, ::1] covariance
    )
    @cython.locals(i=Py_ssize_t, a=double, b=double, c=double, x=double, y=double, z=double)
    cdef void _locate(self, Strapdown each, double[::1] arm, double[::1] reading)
