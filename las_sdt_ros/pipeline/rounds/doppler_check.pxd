cimport cython
from libc cimport math

cdef Py_ssize_t DOPPLER, DOPPLER_SIGMA, DT, TOA, TOA_SIGMA, _CONVINCED, _LONGEST_MEMORY
cdef double nan, _SHORTEST, _LONGEST, _SIGMAS, _ACCELERATION

@cython.final
cdef class DopplerCheck:
    cdef public bint disagrees
    cdef double _time, _judged
    cdef Py_ssize_t _score
    cdef dict _last

    @cython.locals(
        table="double[:, ::1]", i=Py_ssize_t, elapsed=double, time=double, toa=double,
        doppler=double, then=double, last_toa=double, last_doppler=double, last_misfit=double,
        interval=double, misfit=double, noise=double, allowed=double, recurs=bint,
        compared=Py_ssize_t, wrong=Py_ssize_t, right=Py_ssize_t, telling=Py_ssize_t
    )
    cpdef observe(self, checked)
