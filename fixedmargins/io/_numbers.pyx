"""The bulk of a wide line: cells without quotation marks, nearly all of them plain numbers."""

import numpy as np

from libc.stdint cimport int64_t


cdef extern from "Python.h":
    const char* PyUnicode_AsUTF8AndSize(object text, Py_ssize_t* size) except NULL


def code_cells(str text, char separator, codes, bint dots_may_group):
    """Each cell's number, or ``codes[cell]`` for a cell that is anything but digits around a point."""
    cdef Py_ssize_t size, start = 0, end, cell, digits, point
    cdef const char* letters = PyUnicode_AsUTF8AndSize(text, &size)
    cdef int64_t mantissa
    cdef double scale, blank = codes[""]
    cdef bint plain
    result = np.empty(text.count(chr(separator)) + 1)
    cdef double[::1] out = result
    for cell in range(out.shape[0]):
        end, mantissa, digits, point, scale, plain = start, 0, 0, -1, 1, True
        while end < size and letters[end] != separator:
            if c"0" <= letters[end] <= c"9":
                digits += 1
                if digits <= 15:
                    mantissa = 10 * mantissa + (letters[end] - c"0")
                    scale *= 10 if point >= 0 else 1
            elif letters[end] == c"." and point < 0:
                point = end
            else:
                plain = False
            end += 1
        if end == start:
            out[cell] = blank
        elif not plain or not 0 < digits < 300 or (dots_may_group and point >= 0 and end - point == 4):
            out[cell] = codes[letters[start:end].decode()]
        else:  # up to 15 digits both numbers are exact, so one division rounds correctly
            out[cell] = mantissa / scale if digits <= 15 else float(letters[start:end])
        start = end + 1
    return result
