cimport cython

from .descent cimport Minimum

cdef int TOO_FEW
cdef double nan

@cython.final
cdef class Results:
    cdef public object fix
    cdef double[:, :, ::1] _covariances
    cdef double[:, ::1] _states, _residuals, _trust
    cdef double[::1] _costs, _factors
    cdef int[::1] _codes, _iterations, _freedoms
    cdef unsigned char[::1] _velocities, _drifts

    @cython.locals(fits=bint, blank=double)
    cpdef write(self, Py_ssize_t k, Minimum best, int code, double noise_factor)
    cpdef first(self)
