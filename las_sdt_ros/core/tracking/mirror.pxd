cimport cython
from libc cimport math

from ..kalman cimport Row
from ..plane cimport Plane
from .hypotheses cimport Beam, Hypothesis
from .paths cimport Paths
from .state cimport Layout

cdef double SURE, SETTLED

@cython.final
cdef class Mirror:
    cdef public Layout _layout
    cdef public Paths _paths
    cdef public Row _row
    cdef public Plane plane
    cdef public double min_height, max_height, doubt, _prior, blur, _apart
    cdef public bint is_level
    cdef double _state[8]
    cdef double _image[8]

    @cython.locals(apart=double)
    cdef observe(self, Hypothesis best)
    @cython.locals(total=double, apart=double)
    cdef double _distance(self, double* position, Py_ssize_t slot)
    cdef double _within(self, double z, double sigma)
    cdef Row _across(self, Py_ssize_t first)
    cdef choose(self, Beam beam, Py_ssize_t scratch)
    @cython.locals(centre=double, height=double)
    cdef void _reflect(self, Hypothesis hypothesis, Py_ssize_t scratch)
