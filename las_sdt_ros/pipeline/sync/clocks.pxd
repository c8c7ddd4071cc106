cimport cython
from libc cimport math

from ...core.belief.kalman cimport Filter, Row
from ...core.belief.noise cimport ProcessNoise, WhiteNoise

cdef int _MOST_CLOCKS
cdef double inf, _ANY_RATE, _ANY_OFFSET, _WANDER, _GATE, _STRIKES, _MEMORY, _BELIEVED

@cython.final
cdef class Clocks:
    cdef double _speed, _metres, _stated
    cdef Filter _filter
    cdef Row _row
    cdef readonly WhiteNoise white
    cdef readonly dict slots
    cdef list _origins, _wanders
    cdef object _epoch, _ticks
    cdef double lead
    cdef double[::1] synchronised, heard, _silence, _strikes, _sorted, _common
    cdef double[:, :, ::1] _paths
    cdef int[::1] _listeners
    cdef double[:, ::1] _seen
    cdef Py_ssize_t _count, _sender

    cpdef double variance(self)
    @cython.locals(slot=Py_ssize_t, at=Py_ssize_t)
    cpdef rate(self, name)
    cdef _forget(self, Py_ssize_t slot)
    @cython.locals(seconds=double, wander=ProcessNoise)
    cpdef advance(self, ticks)
    @cython.locals(
        slot=Py_ssize_t, x=double, y=double, z=double, ax=double, ay=double, az=double,
        since=double, period=double, value=double, near=double
    )
    cpdef load(self, sender, ticks, dict readings, dict places)
    @cython.locals(
        at=Py_ssize_t, count=double, error=double, level=double, reading=double, slot=Py_ssize_t,
        time=double
    )
    cdef double _sent_by(self, Py_ssize_t k)
    @cython.locals(count=Py_ssize_t, at=Py_ssize_t)
    cdef Py_ssize_t _median(self, bint synchronised)
    @cython.locals(
        score=double, information=double, vague=double, worst=double, slot=Py_ssize_t, apart=double,
        middle=double
    )
    cpdef list absorb(self)
    @cython.locals(
        wander=ProcessNoise, is_path=bint, slot=Py_ssize_t, sender=Py_ssize_t, error=double,
        level=double, misfit=double, share=double
    )
    cdef void _learn_path(self, Py_ssize_t k)
    @cython.locals(total=double, best=double, centre=Py_ssize_t, count=Py_ssize_t)
    cdef void _choose_time_base(self)
    @cython.locals(total=double)
    cdef void _centre(self, Py_ssize_t first, double count)
    @cython.locals(apart=double)
    cdef bint _agree(self, Py_ssize_t one, Py_ssize_t other)
    @cython.locals(
        used=Py_ssize_t, total=double, spread=double, toa=double, middle=double, slot=Py_ssize_t
    )
    cpdef toa(self)
