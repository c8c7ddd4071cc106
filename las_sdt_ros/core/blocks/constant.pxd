cimport cython
from libc cimport math

from ..belief.hypotheses cimport Beam, Hypothesis
from .block cimport Block

cdef class Constant(Block):
    cdef public Py_ssize_t index
    cdef public double variance, centre, _least, _most, _lifetime

    cpdef void prior(self, Hypothesis hypothesis)
    cdef void narrow(self)
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
    @cython.locals(apart=double, variance=double)
    cpdef void learn(self, Beam beam, double elapsed)
