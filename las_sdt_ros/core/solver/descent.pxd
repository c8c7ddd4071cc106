cimport cython

from ..linalg cimport Matrix
from .problem cimport Problem

cdef int _MOST_ITERATIONS
cdef double _TOLERANCE

@cython.final
cdef class Minimum:
    cdef public Problem problem
    cdef public double state[8]
    cdef public Matrix information, covariance
    cdef public double cost, farthest, nearest
    cdef public int iterations
    cdef public bint converged
    cdef double _gradient[8]
    cdef double _step[8]
    cdef double _trial[8]
    cdef Matrix _damped

    cdef void descend(self)
    cdef void _adopt(self)
    cdef double _propose(self, double damping)
    cdef void _damp(self, Py_ssize_t first, double damping)
    cpdef double position_variance(self)
    cpdef bint has_full_rank(self)
