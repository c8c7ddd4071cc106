cimport cython
from libc cimport math

@cython.locals(x=double, y=double, z=double, w=double)
cpdef tuple unit(rotation)
@cython.locals(a=double, b=double, c=double, d=double, x=double, y=double, z=double, w=double)
cpdef tuple product(outer, inner)
@cython.locals(a=double, b=double, c=double, x=double, y=double, z=double, w=double)
cpdef tuple rotated(rotation, vector)
@cython.locals(x=double, y=double, z=double, w=double, cells="double[:, ::1]")
cpdef matrix(rotation)
cpdef tuple yaw_quaternion(double yaw)
@cython.locals(z=double, w=double)
cpdef double yaw_between(first, second) except? -1
