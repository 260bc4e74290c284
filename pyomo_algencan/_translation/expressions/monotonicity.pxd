from pyomo_algencan._translation.expressions.recorder cimport Recorder

cdef list find_convex_absolutes(Recorder recorder, list outputs, list directions)
