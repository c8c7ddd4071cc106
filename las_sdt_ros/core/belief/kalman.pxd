cimport cython
from libc cimport math

cdef Py_ssize_t _ENTRIES
cdef double nan, tau

@cython.final
cdef class Row:
    cdef public Py_ssize_t count
    cdef public double innovation, noise
    cdef public Py_ssize_t indices[16]
    cdef public double values[16]

    cpdef void clear(self)
    cpdef void add(self, Py_ssize_t index, double value)

cdef class Filter:
    cdef public Py_ssize_t size
    cdef public double[::1] mean, shift, explained, _cross
    cdef public double[:, ::1] covariance

    cdef _allocate(self, Py_ssize_t capacity)
    cpdef resize(self, Py_ssize_t size)
    cpdef read(self, Py_ssize_t first, double[::1] mean, double[:, ::1] covariance)
    cpdef copy_state(self, Filter other)
    @cython.locals(total=double, element=double)
    cpdef double variance_of(self, Row row)
    @cython.locals(total=double)
    cdef double _project(self, Row row)
    @cython.locals(cross=double)
    cpdef void update(self, Row row)
    cpdef void update_only(self, Row row, Py_ssize_t first, Py_ssize_t stop)
    cpdef void duplicate(self, Py_ssize_t index, Py_ssize_t source)
    @cython.locals(product=double)
    cpdef void disturb(self, Row row, double variance)
    @cython.locals(parts=int)
    cpdef void rotate(self, Py_ssize_t first, double angle)
    cpdef void widen(self, Row row, double mean, double prior, double wider)
    cpdef void assign(self, Py_ssize_t index, Row row, double mean, double noise)
    cpdef void shear(self, Py_ssize_t index, Py_ssize_t source, double factor)
    cpdef void scale(self, Py_ssize_t index, double factor, double noise)
    cpdef void reset(self, Py_ssize_t index, double mean, double variance)
    cpdef void integrate(self, Py_ssize_t index, Py_ssize_t rate, double dt, double walk)
    @cython.locals(apart=double, change=double)
    cpdef void blend(self, Filter other, double share)
