cimport cython
from libc cimport math

from ..belief.hypotheses cimport Hypothesis
from ..belief.kalman cimport Filter
from ..belief.pair cimport Pair, pair_at, turned
from ..belief.state cimport Layout
from .block cimport Block
from .heading cimport Heading
from .product cimport Product
from .wheels cimport Wheels

cdef Py_ssize_t YAW, YAW_RATE

cdef class Arm(Block):
    cdef Layout _layout
    cdef Heading _heading
    cdef Wheels _wheels
    cdef Pair _pair
    cdef public Product product
    cdef public Py_ssize_t index
    cdef public double sigma, _height, _height_before
    cdef public double complex level, _level_before
    cdef bint _is_stale

    @cython.locals(x=double, y=double, z=double)
    cpdef take(self, observation, double elapsed)
    cdef void keep(self)
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
    cpdef void prior(self, Hypothesis hypothesis)
    @cython.locals(variance=double)
    cdef void await_heading(self, Hypothesis hypothesis)
    @cython.locals(
        offset="double complex",
        yaw=double, rate=double, late=double, first=Py_ssize_t, arm="double complex",
        turn="double complex", facing="double complex", factor="double complex"
    )
    cpdef void shift(self, Hypothesis hypothesis, Py_ssize_t row, double sign)
    @cython.locals(
        xx=double, xy=double, yy=double, x=double, y=double, area=double, apart=double,
        against=double, share=double, arm="double complex"
    )
    cpdef tuple learnt(self, Filter belief, double odds)
    @cython.locals(
        cross="double[:, ::1]", xx=double, xy=double, yy=double, x=double, y=double, area=double,
        total=double
    )
    cpdef double blamed(self, Filter belief, Py_ssize_t index)
