cimport cython
from libc cimport math

@cython.locals(toa=double, sigma=double, toas=Py_ssize_t)
cpdef double usual_sigma(double[:, ::1] table) except? -1
@cython.locals(total=double, squares=double, spread=double, apart=double)
cpdef double speed_sigma(double[:, ::1] table, Py_ssize_t dimensions) except? -1
