cimport cython
from libc cimport math

from ..belief.kalman cimport Row
from ..linalg cimport Matrix
from ..plane cimport Plane
from ..belief.hypotheses cimport Beam, Hypothesis
from ..blocks.paths cimport Paths
from ..belief.state cimport Layout

cdef double SURE, SETTLED, _MEMORY

@cython.final
cdef class Mirror:
    cdef public Layout _layout
    cdef public Paths _paths
    cdef public Row _row
    cdef public Plane plane, _fitted
    cdef public double min_height, max_height, doubt, _prior, blur, height, _predicted, _evidence
    cdef public bint is_level, _by_differences
    cdef double _state[8]
    cdef double _image[8]
    cdef Matrix _normal
    cdef double _right[8]
    cdef double _shift[8]
    cdef double _rows[40][8]
    cdef double _errors[40]

    cpdef bint can_be_settled(self)
    cpdef double held(self)
    cdef void expect(self, Hypothesis best)
    @cython.locals(is_near=bint)
    cdef void observe(self, Hypothesis best, double white, bint is_guided, double aid)
    @cython.locals(sigma=double, blur=double)
    cdef void _fit_plane(self)
    @cython.locals(total=double, apart=double)
    cdef double _distance(self, double* position, Py_ssize_t slot)
    @cython.locals(count=Py_ssize_t)
    cdef double _compare_sides(self, double white)
    @cython.locals(count=Py_ssize_t, error=double, slope=double, total=double, blocked=double)
    cdef double _misfit(self, double* place)
    @cython.locals(z=double, foot=double, room=double, outside=double)
    cdef double _within_bounds(self, double* place, double sigma)
    cdef Row _across(self, Py_ssize_t first)
    cdef bint choose(self, Beam beam, Py_ssize_t scratch)
    @cython.locals(centre=double, height=double)
    cdef void _reflect(self, Hypothesis hypothesis, Py_ssize_t scratch)
