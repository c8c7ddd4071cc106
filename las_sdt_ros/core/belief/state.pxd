cimport cython

@cython.final
cdef class Layout:
    cdef public Py_ssize_t dimensions, offset, velocity, drift, scale, size
    cdef public double origin[3]

    cpdef Py_ssize_t claim(self, Py_ssize_t count)
