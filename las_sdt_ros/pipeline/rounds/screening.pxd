cimport cython

cdef Py_ssize_t DOPPLER, DOPPLER_SIGMA, DT, TOA, TOA_SIGMA, VX, X
cdef double LARGEST, _SMALLEST_VARIANCE

@cython.final
cdef class _Heard:
    cdef public object id, source, place
    cdef public double time, toa, toa_sigma, doppler, doppler_sigma

@cython.final
cdef class Screen:
    cdef object _anchors, _dropped, _previous, _settings
    cdef double _offset
    cdef dict _problems
    cdef list _ignored

    cdef _drop(self, problem, anchor_id, bint whole)
    @cython.locals(
        time=double, toa=double, toa_variance=double, doppler=double, doppler_variance=double,
        bias=double, interval=double
    )
    cdef _Heard _check(self, reception)
    @cython.locals(row=_Heard, middle=double, previous_end=double, pause=double, period=double)
    cdef list _in_order(self, list rows, stamp)

@cython.locals(row=_Heard, time=double)
cdef bint _is_rising(list rows)
@cython.locals(x=double, y=double, z=double)
cdef double _size(vector) except? -1
@cython.locals(sound=bint)
cdef double _sigma(double value, double variance, double usual)
@cython.locals(row=_Heard)
cdef bint _has_values(list rows, bint uses_doppler)
@cython.locals(row=_Heard, first=_Heard, cells="double[:, ::1]")
cdef _table(list rows, double plane)
