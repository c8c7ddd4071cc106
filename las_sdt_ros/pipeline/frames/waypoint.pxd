cimport cython

from ...core.belief.pair cimport turned

cdef Py_ssize_t MOVING, VX, WANDER, X, YAW, YAW_RATE

@cython.final
cdef class Waypoint:
    cdef public object stamp, motion
    cdef public Py_ssize_t stretch
    cdef public double complex place, velocity
    cdef public double height, yaw, own_yaw, climb, yaw_rate
    cdef public double moving_time, driving_time, yaw_variance, jumped_yaw

    cpdef Waypoint copy(self, stamp)
    @cython.locals(dt=double, half="double complex")
    cpdef Waypoint carried(self, stamp)
    @cython.locals(share=double)
    cpdef Waypoint towards(self, Waypoint after, stamp)

@cython.locals(cells="double[:, ::1]", each=Waypoint)
cpdef table_of(list waypoints)
