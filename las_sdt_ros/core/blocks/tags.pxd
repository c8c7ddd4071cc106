from ..belief.hypotheses cimport Hypothesis
from ..belief.state cimport Layout
from .block cimport Block
from .clock cimport Clock

cdef class Tags(Block):
    cdef Layout _layout
    cdef Clock _clock
    cdef Py_ssize_t _first, _tag, _before, _count
    cdef dict _spans

    cpdef take(self, observation, double elapsed)
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
