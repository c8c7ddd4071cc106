from ..belief.hypotheses cimport Beam, Hypothesis

cdef class Block:
    cpdef take(self, observation, double elapsed)
    cpdef void prior(self, Hypothesis hypothesis)
    cpdef void predict(self, Hypothesis hypothesis, double elapsed)
    cpdef void advance(self, Hypothesis hypothesis, Py_ssize_t i, double dt)
    cpdef void learn(self, Beam beam, double elapsed)
