cimport cython

from ..belief.hypotheses cimport Beam, Hypothesis
from ..belief.kalman cimport Row
from ..belief.noise cimport ProcessNoise
from ..belief.pair cimport Pair, pair_at
from ..belief.state cimport Layout
from .block cimport Block
from .constant cimport Constant
from .heading cimport Heading
from .product cimport Product

cdef Py_ssize_t MOVING, PATH_COLUMNS, VX, WANDER, YAW, X
cdef double inf, _SLIP, _STRETCH, _LAG_SIGMA, _LAG_WALK, _LAG_SHARE

cdef class Wheels(Block):
    cdef Layout _layout
    cdef Heading _heading
    cdef Pair _pair
    cdef public Constant lag
    cdef public ProcessNoise travel
    cdef public Py_ssize_t axes
    cdef public Product product
    cdef public double[:, ::1] path, _noise
    cdef public bint aids, is_joined, rests, stands, ends_on_time
    cdef public double _period, moved_by

    @cython.locals(sound=bint)
    cpdef take(self, observation, double elapsed)
    cpdef void prior(self, Hypothesis hypothesis)
    @cython.locals(variance=double)
    cdef void await_heading(self, Hypothesis hypothesis)
    cdef double change(self, Py_ssize_t i, Py_ssize_t column)
    cpdef double complex velocity(self, Py_ssize_t row)
    cdef bint lacks_heading(self, Hypothesis hypothesis)
    @cython.locals(wander=double, stretch=double, walk=double, along="double complex")
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
    cdef void turn(self, Hypothesis hypothesis, Py_ssize_t i)
    @cython.locals(
        turn="double complex", faster="double complex", step="double complex", slip=double
    )
    cdef void step(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    cdef void set_velocity(self, Hypothesis hypothesis, Py_ssize_t i)
    @cython.locals(row=Row, told="double complex", apart="double complex")
    cdef bint compare(self, Hypothesis hypothesis, double complex swing)
    @cython.locals(
        xx=double, xy=double, yy=double, even=double, turn="double complex", uneven="double complex"
    )
    cdef void _add_noise(self, Hypothesis hypothesis, Py_ssize_t first, double factor, double extra)
    cpdef void learn(self, Beam beam, double elapsed)
