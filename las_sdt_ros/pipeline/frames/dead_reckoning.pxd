cimport cython

from ...core.belief.pair cimport turned
from .geometry cimport rotated, yaw_between
from .waypoint cimport Waypoint

cdef double _JUMP, _HARDEST, _COMPARED, _TOLERANCE, _DISTRUST, _TURN_DRIFT, _TIME_DRIFT
cdef double _YAW_RATE_PER_SPEED

@cython.final
cdef class DeadReckoning:
    cdef public Waypoint last
    cdef public list _waypoints, _stamps
    cdef public double period
    cdef public Py_ssize_t jumps
    cdef public bint pose_moves, has_turned, climbs
    cdef bint _pose_turns
    cdef double _last_speed, _last_rate, _distrust
    cdef double complex _mismatch

    @cython.locals(
        a=double, b=double, c=double, x=double, y=double, z=double, dt=double, rise=double,
        turn=double, by_twist=double, moving=double, stated=double, wander=double, by_poses=bint,
        step="double complex", level="double complex", now=Waypoint
    )
    cdef Waypoint _advanced(self, Waypoint last, motion, settings)
    @cython.locals(speed=double, rate=double, jumped=bint)
    cdef bint _is_jump(self, before, now, double distance, double turn, double dt) except -1
    @cython.locals(before=Waypoint, after=Waypoint, near=Waypoint, index=Py_ssize_t)
    cpdef Waypoint at(self, stamp, known_until, double timeout)

@cython.locals(x=double, y=double)
cdef _set_rates(Waypoint now)
