cimport cython

cdef Py_ssize_t TOA_SIGMA, X, _MEMORY

@cython.final
cdef class AnchorHealth:
    cdef public object position
    cdef public Py_ssize_t heard, excluded, tested, last_heard
    cdef public double mean_residual, mean_sigmas, excluded_share

@cython.final
cdef class Health:
    cdef public dict anchors
    cdef list _place
    cdef public Py_ssize_t rounds, valid, lost
    cdef public bint may_blame
    cdef public double period
    cdef Py_ssize_t _receptions, _largest
    cdef object _configured, _intervals

    @cython.locals(
        table="double[:, ::1]", residuals="double[::1]", trust="double[::1]", i=Py_ssize_t,
        health=AnchorHealth, valid=bint, used=bint, residual=double, share=double, plane=double
    )
    cpdef observe(self, estimate, bint may_blame)
