# Atoms sorted into columns along z, and each column cut into clusters of four (Páll and Hess).

cdef enum:
    AHEAD = 24  # how many scattered reads to have under way
    GHOST = 4  # the bit of an atom's zones which says that it comes from another rank


cdef enum:  # which clusters or groups a pass takes: all; those that need no ghost; or the others
    EVERY_ONE
    INSIDE
    THE_REST


cdef struct Slots:  # one cluster
    int at[4]  # 3 × atom; a short cluster repeats its last
    int filled
    uint16_t zones  # bit 4 × axis + place: that atom lies past this rank's domain; 3: is fixed
    uint8_t has_ghost
    double origin[3][4]  # position − origin is near zero, and so fits a float32
    double corner[3]  # where that zero lies in the brick
    double bottom, top  # its extent along z, when it was formed


cdef struct Copy:  # a cluster, as the pair loop reads it
    real xyz[3][4]
    real tag[4]  # what the pair form needs to know of each atom: its charge, or its type


cdef enum:  # the moments at which positions are marked
    SEARCHED
    PRUNED
    MARKS


cdef struct Marks:
    real xyz[3][4]


cdef struct Moves:  # since each moment: the largest squared distance, and their sum
    double largest2[MARKS]
    double total2[MARKS]


cdef struct Entry:
    double z
    int atom


cdef class Clusters:
    cdef const int[::1] atoms
    cdef int span, threads, count
    cdef Grid grid
    cdef int[::1] column_start  # each column's first cluster
    cdef int[::1] slot_of_atom  # 4 × cluster + place; −1 for an atom that takes no part
    cdef int[::1] bin_of_member, bin_end
    cdef const double[::1] tags
    cdef const uint8_t[::1] zones  # or None
    cdef Buffer slot_memory, packed_memory, mark_memory, entry_memory
    cdef Slots* slots
    cdef Copy* packed  # each relative to its own corner

    def __init__(self, int threads):
        self.threads = threads
        self.slot_memory, self.packed_memory, self.entry_memory = Buffer(1), Buffer(1), Buffer(1)
        self.mark_memory = Buffer(MARKS)

    cdef int take(
        self, const int[::1] atoms, const double[::1] tags, const uint8_t[::1] zones
    ) except -1:
        self.atoms, self.tags, self.zones = atoms, tags, zones
        self.span = tags.shape[0]
        self.slot_of_atom = np.full(self.span, -1, dtype=np.int32)
        return self.entry_memory.reserve(atoms.shape[0] * sizeof(Entry))

    cdef int sort(self, const double* positions, double filled, const int* multiple) except -1:
        """Form the clusters afresh, with `multiple` dividing the columns along x and along y."""
        cdef int members = self.atoms.shape[0]
        cdef int column, columns, layers
        lay_columns(&self.grid, members, filled, multiple)
        columns = self.grid.columns[0] * self.grid.columns[1]
        layers = 2 * members // columns + 1

        self.bin_atoms(positions, layers)
        self.column_start = np.zeros(columns + 1, dtype=np.int32)
        for column in range(columns):
            self.column_start[column + 1] = self.column_start[column] + (
                self.bin_end[(column + 1) * layers] - self.bin_end[column * layers] + 3
            ) // 4
        self.count = self.column_start[columns]
        self.slot_memory.reserve(self.count * sizeof(Slots))
        self.slots = <Slots*>self.slot_memory.part(0)
        self.packed_memory.reserve(self.count * sizeof(Copy))
        self.packed = <Copy*>self.packed_memory.part(0)
        self.mark_memory.reserve(self.count * sizeof(Marks))
        for column in prange(columns, nogil=True, num_threads=team(self.threads)):
            self.cut_column(
                positions, column, self.bin_end[column * layers],
                self.bin_end[(column + 1) * layers],
            )
        self.bin_of_member = self.bin_end = None
        return 0

    cdef int bin_atoms(self, const double* positions, int layers) except -1:
        """A counting sort by column and layer, which leaves each column nearly in order of z."""
        cdef int members = self.atoms.shape[0]
        cdef int bins = self.grid.columns[0] * self.grid.columns[1] * layers
        cdef Entry* entries = <Entry*>self.entry_memory.part(0)
        cdef int member, atom, index
        self.bin_of_member = np.empty(members, dtype=np.int32)
        for member in prange(members, nogil=True, num_threads=team(self.threads)):
            self.bin_of_member[member] = self.bin_at(&positions[3 * self.atoms[member]], layers)

        self.bin_end = np.zeros(bins + 2, dtype=np.int32)
        for member in range(members):
            if self.bin_of_member[member] < 0:
                raise FloatingPointError(f"atom {self.atoms[member] + 1} is nowhere near the box")
            self.bin_end[self.bin_of_member[member] + 2] += 1
        for index in range(bins):
            self.bin_end[index + 2] += self.bin_end[index + 1]
        for member in range(members):
            atom = self.atoms[member]
            index = checked(self.bin_end[self.bin_of_member[member] + 1], members)
            self.bin_end[self.bin_of_member[member] + 1] += 1
            entries[index].atom = atom
        return 0

    cdef inline int bin_at(self, const double* position, int layers) noexcept nogil:
        cdef int axis, cells, index = 0
        cdef double turns[3]
        find_turns(&self.grid, position, turns)
        for axis in range(3):
            if not fabs(turns[axis]) < 1e9:  # also catches NaN
                return -1
            cells = self.grid.columns[axis] if axis < 2 else layers
            index = index * cells + min(
                <int>((turns[axis] - floor(turns[axis])) * cells), cells - 1
            )
        return index

    cdef void cut_column(
        self, const double* positions, int column, int first, int last
    ) noexcept nogil:
        cdef Entry* entries = <Entry*>self.entry_memory.part(0)
        cdef Entry moving
        cdef Slots* slots
        cdef Grid grid = self.grid
        cdef double turns[3]
        cdef double image
        cdef int index, hole, cluster, place, atom, axis
        for index in range(first, last):
            moving.atom = entries[index].atom
            moving.z = turned(&grid, &positions[3 * moving.atom], 2) / grid.cell[2][2]
            moving.z -= floor(moving.z)
            hole = index
            while hole > first and entries[hole - 1].z > moving.z:
                entries[hole] = entries[hole - 1]
                hole -= 1
            entries[hole] = moving

        for cluster in range(self.column_start[column], self.column_start[column + 1]):
            slots = &self.slots[checked(cluster, self.count)]
            slots.filled, slots.zones, slots.has_ghost = min(last - first, 4), 0, False
            for place in range(4):
                atom = entries[first + min(place, slots.filled - 1)].atom
                slots.at[place] = 3 * checked(atom, self.span)
                self.packed[cluster].tag[place] = <real>self.tags[atom]
                if self.zones is not None:
                    for axis in range(4):
                        slots.zones |= (self.zones[atom] >> axis & 1) << (4 * axis + place)
                    slots.has_ghost |= self.zones[atom] >> GHOST & 1
                find_turns(&grid, &positions[3 * atom], turns)
                for axis in range(3):
                    turns[axis] = floor(turns[axis])
                for axis in range(3):
                    image = shift_along(&grid, turns[0], turns[1], turns[2], axis)
                    if place == 0:
                        slots.corner[axis] = turned(&grid, &positions[3 * atom], axis) - image
                    slots.origin[axis][place] = image + slots.corner[axis]
            slots.bottom = slots.corner[2]
            slots.top = turned(&grid, &positions[3 * atom], 2) - image
            for place in range(slots.filled):
                self.slot_of_atom[slots.at[place] // 3] = 4 * cluster + place
            self.pack(positions, cluster)
            first += 4

    cdef inline void prefetch_atoms(self, const double* vectors, int cluster) noexcept nogil:
        cdef int place
        for place in range(4 if cluster < self.count else 0):
            prefetch(&vectors[self.slots[cluster].at[place] + 1])

    cdef inline void pack(self, const double* positions, int cluster) noexcept nogil:
        """Take up new positions. Every atom keeps its slot and its image."""
        cdef const Slots* slots = &self.slots[cluster]
        cdef int axis
        if self.grid.is_turned:
            self.pack_turned(positions, cluster)
            return
        for axis in range(3):
            quad_store(
                self.packed[cluster].xyz[axis],
                quad_from(&positions[axis], slots.at, slots.origin[axis]),
            )

    cdef void pack_turned(self, const double* positions, int cluster) noexcept nogil:
        cdef const Slots* slots = &self.slots[cluster]
        cdef int axis, place
        for axis in range(3):
            for place in range(4):
                self.packed[cluster].xyz[axis][place] = <real>(
                    turned(&self.grid, &positions[slots.at[place]], axis)
                    - slots.origin[axis][place]
                )

    cdef void mark(self, int when) noexcept:
        cdef Marks* marks = <Marks*>self.mark_memory.part(when)
        cdef int cluster
        for cluster in prange(self.count, nogil=True, num_threads=team(self.threads)):
            memcpy(&marks[cluster], &self.packed[cluster], sizeof(Marks))

    cdef void update(
        self, const double* positions, int first, int last, int which, Moves* out
    ) noexcept nogil:
        """Pack these clusters, and measure how far they have come from each set of marks."""
        cdef quad largest[MARKS]
        cdef quad total[MARKS]
        cdef quad moved2, apart
        cdef const Marks* marks[MARKS]
        cdef int cluster, when, axis, place
        for when in range(MARKS):
            marks[when] = <Marks*>self.mark_memory.part(when)
            largest[when] = total[when] = quad_splat(0)
        for cluster in range(first, last):
            if which != EVERY_ONE and self.slots[cluster].has_ghost == (which == INSIDE):
                continue
            self.prefetch_atoms(positions, cluster + AHEAD // 4)
            self.pack(positions, cluster)
            for when in range(MARKS):
                moved2 = quad_splat(0)
                for axis in range(3):
                    apart = quad_load(self.packed[cluster].xyz[axis])
                    apart = apart - quad_load(marks[when][cluster].xyz[axis])
                    moved2 = quad_fmadd(apart, apart, moved2)
                largest[when] = quad_larger(largest[when], moved2)
                total[when] = total[when] + moved2
        for when in range(MARKS):
            out.total2[when], out.largest2[when] = quad_sum(total[when]), 0
            for place in range(4):
                out.largest2[when] = max(out.largest2[when], (<real*>&largest[when])[place])
