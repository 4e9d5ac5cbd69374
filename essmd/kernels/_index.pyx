"""Finding whole numbers among others, in time and memory that go with their count alone.

A rank holds a few atoms of a large system. An array by id would grow with the whole of it.
"""

import numpy as np


cdef class Index:
    """Where each of some keys stands, such as atoms' ids. A key may repeat."""

    cdef const int[::1] keys
    cdef int[::1] first, following  # chains of the places whose keys have the same hash
    cdef int mask

    def __init__(self, keys):
        cdef int place, chain
        self.keys = np.ascontiguousarray(keys, dtype=np.int32)
        self.mask = (1 << int(len(keys)).bit_length()) - 1
        self.first = np.full(self.mask + 1, -1, dtype=np.int32)
        self.following = np.empty(len(keys), dtype=np.int32)
        for place in range(self.keys.shape[0] - 1, -1, -1):
            chain = self.chain_of(self.keys[place])
            self.following[place], self.first[chain] = self.first[chain], place

    def places(self, wanted):
        """The first place of each key in an array of any shape; −1 for one that it lacks."""
        cdef const int[::1] keys = np.ascontiguousarray(wanted, dtype=np.int32).reshape(-1)
        cdef Py_ssize_t n
        result = np.empty(keys.shape[0], dtype=np.int32)
        cdef int[::1] out = result
        for n in range(keys.shape[0]):
            out[n] = self.seek(keys[n], self.first[self.chain_of(keys[n])])
        return result.reshape(np.shape(wanted))

    def matches(self, wanted):
        """Every place of each key in turn, as two arrays: which key it is, and the place."""
        cdef const int[::1] keys = np.ascontiguousarray(wanted, dtype=np.int32)
        result = np.empty((2, self.list_matches(keys, None)), dtype=np.int32)
        self.list_matches(keys, result)
        return result[0], result[1]

    cdef Py_ssize_t list_matches(self, const int[::1] keys, int[:, ::1] out) except -1:
        cdef Py_ssize_t n, found = 0
        cdef int place
        for n in range(keys.shape[0]):
            place = self.seek(keys[n], self.first[self.chain_of(keys[n])])
            while place >= 0:
                if out is not None:
                    out[0, found], out[1, found] = n, place
                place, found = self.seek(keys[n], self.following[place]), found + 1
        return found

    cdef inline int chain_of(self, int key) noexcept:
        """Runs of 64 keys stay together, for the cache, and the runs are scattered."""
        return (key + ((<unsigned int>key >> 6) * 0x9E3779B9U >> 2)) & self.mask

    cdef inline int seek(self, int key, int place) noexcept:
        while place >= 0 and self.keys[place] != key:
            place = self.following[place]
        return place
