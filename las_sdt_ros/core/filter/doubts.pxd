cimport cython

from ..belief.hypotheses cimport Hypothesis
from ..blocks.paths cimport Paths
from .track cimport Track

cdef int BLOCKED, SUDDEN, MOST_PASSES
cdef double LINEAR_LIMIT, WIDE_OFFSET, _STRAINED

@cython.locals(reads_short=bint, lasts=bint, strains=bint, by_chance=bint, unchecked=bint)
cpdef bint is_in_doubt(Track track)
cpdef bint is_contradicted(Track track)
cpdef is_overruled(Track track, start)
@cython.locals(is_checked=bint)
cpdef double of_height(Track track)
