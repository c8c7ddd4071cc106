cimport cython
from libc cimport math

from .kalman cimport Filter

cdef double _PACE, _MEMORY

cdef class Level:
    cdef public double variance, guess, _least, _most

    cpdef void move(self, double step)

@cython.final
cdef class ProcessNoise(Level):
    cdef public double _sums[3]
    cdef public double _expected[3]

    @cython.locals(before=double, explained=double, keep=double, share=double)
    cdef void learn(
        self, Py_ssize_t axis, Py_ssize_t index, Filter best, Filter model, double dt
    )

@cython.final
cdef class WhiteNoise(Level):
    cdef public double information

    cdef void learn(self, double score, double information)
    cpdef double excess(self, double variance)
