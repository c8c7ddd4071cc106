cimport cython

from ..belief.hypotheses cimport Hypothesis
from .pivot cimport Pivot
from ..sensors.sensor cimport Sensor
from ..belief.state cimport Layout

cdef int PATH

@cython.final
cdef class Course:
    cdef public Layout _layout
    cdef public Py_ssize_t start
    cdef public bint is_set
    cdef public double span, spread, walk
    cdef public double first[9]
    cdef public double last[9]
    cdef public Pivot pivot
    cdef double _point[9]
    cdef double _pivoted[9]

    cpdef void mark(self, Hypothesis hypothesis)
    @cython.locals(total=double)
    cdef double spread_of(self, Hypothesis hypothesis, Py_ssize_t first)
    @cython.locals(rate=double)
    cdef void straighten(self, Hypothesis hypothesis)
    @cython.locals(moved=double, first=double)
    cpdef double follow(self, Hypothesis hypothesis)
    @cython.locals(apart=double)
    cpdef bint measure(self, Sensor sensor, Py_ssize_t i, double dt, Hypothesis hypothesis)
    cdef bint measure_on(self, Sensor sensor, Py_ssize_t i, double dt, Hypothesis hypothesis)
    cdef bint _measure(self, Sensor sensor, Py_ssize_t i, double spread, Hypothesis hypothesis)
    @cython.locals(length=double, shrink=double)
    cpdef void to_map(self, Hypothesis hypothesis)
