cimport cython
from libc cimport math

from .descent cimport Minimum
from ..linalg cimport Matrix
from ..plane cimport Plane
from .problem cimport Problem
from .results cimport Results
from .starts cimport Starts

cdef int AMBIGUOUS, LOST_RANK, NOT_CONVERGED, OUT_OF_BOUNDS, POOR_GEOMETRY, TOO_FEW, VALID
cdef double LINEAR_LIMIT, SURE, _RIVAL_COST, inf, nan

cpdef double chi_square_limit(Py_ssize_t freedom, double sigmas)
cdef _check(double[:, ::1] array, Py_ssize_t rows, Py_ssize_t columns)

@cython.final
cdef class Search:
    cdef public Problem problem
    cdef public Starts starts
    cdef public Minimum best
    cdef list _minima
    cdef Results _single
    cdef Py_ssize_t _found, _reported
    cdef public double hint[3]
    cdef public double min_height, max_height
    cdef double _scores[12]
    cdef double _ranks[12]
    cdef double _offset[8]
    cdef Matrix _corner

    cdef int run(self, bint guessed, bint thorough)
    cpdef Py_ssize_t freedom(self)
    cpdef bint has_too_few(self)
    cpdef int judge(self, Minimum minimum)
    cdef double _violation(self, Minimum minimum)
    cpdef bint is_out_of_bounds(self)
    @cython.locals(weight=double)
    cdef bint _is_beside(self, Minimum minimum)
    @cython.locals(minimum=Minimum)
    cdef void _descend(self, double* state)
    cdef int _explore(self, bint guessed, bint thorough)
    @cython.locals(minimum=Minimum, ambiguous=bint, reach=double)
    cdef bint _choose(self)
    cdef double _least(self)
    cdef void _keep(self, double limit)
    cdef bint _is_apart(self, Minimum other)
    @cython.locals(near=bint)
    cpdef void widen(self)
    cdef double _along_normal(self, Py_ssize_t first)
    cpdef Results single(self, Py_ssize_t anchors)
    cpdef solve_each(
        self, double[:, ::1] table, double[:, ::1] velocity, double[:, ::1] drift,
        double[:, ::1] initial, double[:, ::1] hint, bint thorough, Results results,
        Py_ssize_t first, Py_ssize_t rounds
    )
