# The pair list as Python sees it: search, update, prune, and add the forces of one form.

cdef struct Remembered:  # a cluster, when its forces were last summed
    quad position[3]
    quad force[3]


cdef class TileList:
    """The tiles of some of the atoms. It never reorders the arrays that it is given."""

    cdef Clusters clusters
    cdef const int[::1] exclusion_start, exclusion_partner
    cdef int threads, block_total
    cdef bint ready
    cdef bint is_half_updated, has_started  # by `update_inside`; and by `start_forces`
    cdef Moves inside_moves
    cdef Block* blocks
    cdef Buffer scratch, excluded, pushes, shares, remembered, found
    cdef int[::1] share_start  # a cluster's forces are the sum of its shares, one for each copy

    def __init__(self, int blocks, int threads):
        if blocks < 1 or blocks & (blocks - 1):
            raise ValueError("the number of blocks must be a power of two")
        self.block_total = blocks
        self.threads = min(threads, self.block_total)
        self.clusters = Clusters(self.threads)
        self.shares = Buffer(1)
        self.remembered = self.clusters.entry_memory  # which only a search needs, and it forgets
        self.found = buffer(blocks, sizeof(Moves))
        self.scratch, self.excluded = Buffer(self.threads), Buffer(self.threads)
        self.pushes = Buffer(self.threads)
        self.blocks = <Block*>calloc(self.block_total, sizeof(Block))
        if self.blocks == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.blocks != NULL:
            for index in range(self.block_total):
                release(&self.blocks[index])
            free(self.blocks)

    @property
    def listed_pairs(self):
        """How many pairs the loop computes, whether or not they lie inside the cutoff."""
        cdef Block* block
        cdef long long tiles = 0
        for index in range(self.block_total if self.ready else 0):
            block = &self.blocks[index]
            tiles += block.group[block.groups - 1].inner_end if block.groups else 0
        return tiles * 4 * GROUP

    @property
    def pruned_at(self):
        """The clusters' own coordinates at the last pruning."""
        cdef const real* marks = <real*>self.clusters.mark_memory.part(PRUNED)
        copied = np.empty((self.clusters.count, 3, 4), dtype=REAL)
        memcpy(<void*><size_t>copied.ctypes.data, marks, copied.nbytes)
        return copied

    def go_back_to(self, pruned_at):
        cdef int cluster
        marks = np.ascontiguousarray(pruned_at, dtype=REAL).reshape(self.clusters.count, 3, 4)
        cdef const Marks* earlier = <Marks*><size_t>marks.ctypes.data
        for cluster in range(self.clusters.count):
            memcpy(&self.clusters.packed[cluster], &earlier[cluster], sizeof(Marks))

    def take_atoms(
        self, const int[::1] atoms, const double[::1] tags, const int[::1] exclusion_start,
        const int[::1] exclusion_partner, const uint8_t[::1] zones=None,
    ):
        """Two atoms whose zones share one of the lowest four bits do not meet, and nor do excluded
        partners. The next bit marks a ghost."""
        if not atoms_spanned(atoms) <= tags.shape[0] == exclusion_start.shape[0] - 1 or (
            zones is not None and zones.shape[0] != tags.shape[0]
        ):
            raise ValueError("expected a tag, a zone and a run of exclusions for every atom")
        self.ready, self.share_start = False, None
        self.clusters.take(atoms, tags, zones)
        self.exclusion_start = exclusion_start
        self.exclusion_partner = exclusion_partner
        if not exclusion_partner.shape[0]:  # it must have an address
            self.exclusion_partner = np.zeros(1, dtype=np.int32)

    def search(
        self, const double[:, ::1] positions, cell, double radius, periodic=(True, True, True),
        frame=None, double filled=1, const double[:, ::1] offsets=None,
    ):
        """List every pair within the radius, which may be many times as long as the cell.

        The cell is a box's sides, or upright vectors along the axes of `frame`. Along an axis that
        is not periodic, the atoms must lie inside it. They fill about the share `filled` of it.
        With `offsets`, each exclusion holds only for the image at that vector from its atom.
        """
        cdef Grid* grid = &self.clusters.grid
        cdef Exclusions exclusions
        cdef Block* block
        cdef Search search
        cdef size_t scratch = 0
        cdef int index, copies = 0
        self.ready, self.share_start = False, None
        take_cell(grid, cell, frame, periodic)
        if not self.clusters.span or not (
            0 < radius <= MOST_CELLS * min(grid.cell[0][0], grid.cell[1][1], grid.cell[2][2])
        ):
            raise ValueError("expected atoms, and a search radius that suits the cell")
        exclusions = Exclusions(&self.exclusion_start[0], &self.exclusion_partner[0], NULL)
        if offsets is not None:
            exclusions.offsets = vectors(offsets, self.exclusion_start[self.clusters.span])
        self.form_blocks(vectors(positions, self.clusters.span), filled)
        for index in prange(self.block_total, nogil=True, num_threads=team(self.threads)):
            plan_block(&self.blocks[index], self.clusters, radius * grid.stretch)
        self.check_memory()

        for index in range(self.block_total):
            copies = max(copies, self.blocks[index].copies)
            scratch = max(scratch, search_bytes(&self.blocks[index]))
        if copies > MOST_COPIES:
            raise OverflowError("too many atoms lie within the cutoff of one block")
        self.scratch.reserve(scratch)
        self.excluded.reserve(self.clusters.count * sizeof(uint16_t))
        self.pushes.reserve(copies * sizeof(Pushes))
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            block = &self.blocks[index]
            search = search_in(self.copy(block), block, self.excluded.part(threadid()))
            search_block(block, self.clusters, exclusions, search, radius)
        self.check_memory()
        self.clusters.mark(SEARCHED)
        self.list_shares()

    def update(self, const double[:, ::1] positions):
        """Take up new positions. Returns the largest and the root-mean-square distance that the
        atoms have come since the search, and then the same since the pruning."""
        cdef Moves total = self.inside_moves if self.is_half_updated else Moves([0, 0], [0, 0])
        found = self.take_up(positions, THE_REST if self.is_half_updated else EVERY_ONE, &total)
        self.is_half_updated = False
        return found

    def find_inside(self):
        """After a search, find the pairs that need no ghosts. Returns whether enough do not."""
        cdef int index
        if self.share_start is None:
            raise ValueError("search first")
        for index in prange(self.block_total, nogil=True, num_threads=team(self.threads)):
            find_inside(&self.blocks[index], self.clusters.slots)
        return any([self.blocks[index].inside for index in range(self.block_total)])

    def update_inside(self, const double[:, ::1] positions):
        """The same as `update`, which must follow, but it reads no ghost's position."""
        self.inside_moves, self.is_half_updated = Moves([0, 0], [0, 0]), True
        return self.take_up(positions, INSIDE, &self.inside_moves)

    def prune(self, double radius):
        """Choose, from the tiles of the last search, those that the loop will compute."""
        cdef int index
        if self.share_start is None:
            raise ValueError("search first")
        self.ready = self.has_started = False
        self.clusters.mark(PRUNED)
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            prune_block(&self.blocks[index], self.copy(&self.blocks[index]), radius)
        self.check_memory()
        self.ready = True

    def start_forces(self, PairKernel form not None):
        """Sum the pairs that `find_inside` found. Unless a pruning comes first, the next
        `add_forces` has only the rest to do; it must be for the same form, and for forces alone."""
        cdef Block* block
        cdef int index
        if not self.ready:
            raise ValueError("expected a pruned list")
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            block = &self.blocks[index]
            if block.inside:
                sweep_block(
                    form, block, self.copy(block), <Pushes*>self.pushes.part(threadid()), False,
                    False, INSIDE,
                )
        self.has_started = True

    def add_forces(
        self, PairKernel form not None, double[:, ::1] forces, bint with_energy, bint with_work,
        double[::1] virial=None,
    ):
        """Add to the forces, and to the virial if there is one. Returns the energy, and the work
        of the forces since that was last asked for, which a search forgets. Either may be 0."""
        cdef double* out = vectors(forces, self.clusters.span)
        cdef bint with_virial = virial is not None
        cdef double energy = 0, work = 0
        cdef Block* block
        cdef int index, component, done
        if not self.ready or (with_virial and virial.shape[0] != 6):
            raise ValueError("expected a pruned list, and six components of the virial")
        self.remembered.reserve(with_work * self.clusters.count * sizeof(Remembered))
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            block = &self.blocks[index]
            done = block.inside if self.has_started else 0
            if done < block.groups or not done:
                sweep_block(
                    form, block, self.copy(block), <Pushes*>self.pushes.part(threadid()),
                    with_energy, with_virial, THE_REST if done else EVERY_ONE,
                )
        self.has_started = False
        for index in prange(self.block_total, nogil=True, num_threads=team(self.threads)):
            (<double*>self.found.part(index))[0] = self.collect(index, out, with_work)
        for index in range(self.block_total):
            energy += self.blocks[index].energy
            work += (<double*>self.found.part(index))[0]
            for component in range(6 if with_virial else 0):
                virial[component] += virial_for_caller(
                    &self.clusters.grid, self.blocks[index].virial, component
                )
        return energy, work

    cdef list take_up(self, const double[:, ::1] positions, int which, Moves* total):
        cdef const double* xyz = vectors(positions, self.clusters.span)
        cdef int count = self.clusters.count, parts = self.block_total, part, when
        cdef const Moves* moves
        if self.share_start is None:
            raise ValueError("search first")
        for part in prange(parts, nogil=True, num_threads=team(self.threads)):
            self.clusters.update(
                xyz, cut(count, part, parts), cut(count, part + 1, parts), which,
                <Moves*>self.found.part(part),
            )
        for part in range(parts):
            moves = <Moves*>self.found.part(part)
            for when in range(MARKS):
                total.largest2[when] = max(total.largest2[when], moves.largest2[when])
                total.total2[when] += moves.total2[when] / (4 * count)
        return [(sqrt(total.largest2[when]), sqrt(total.total2[when])) for when in range(MARKS)]

    cdef int form_blocks(self, const double* positions, double filled) except -1:
        """Halve the longest side until there are enough blocks, and sort the atoms to suit."""
        cdef int parts[3]
        cdef int at[2]
        cdef const Grid* grid = &self.clusters.grid
        cdef int index, axis, longest
        cdef Block* block
        parts[0] = parts[1] = parts[2] = 1
        while parts[0] * parts[1] * parts[2] < self.block_total:
            longest = 0
            for axis in range(1, 3):
                if (
                    grid.cell[axis][axis] / parts[axis]
                    > grid.cell[longest][longest] / parts[longest]
                ):
                    longest = axis
            parts[longest] *= 2
        self.clusters.sort(positions, filled, parts)

        for index in range(self.block_total):
            block = &self.blocks[index]
            block.out_of_memory, block.inside = False, 0
            block.layer, block.layers = index % parts[2], parts[2]
            at[0], at[1] = index // parts[2] // parts[1], index // parts[2] % parts[1]
            for axis in range(2):
                block.low[axis] = cut(grid.columns[axis], at[axis], parts[axis])
                block.high[axis] = cut(grid.columns[axis], at[axis] + 1, parts[axis])
        return 0

    cdef int check_memory(self) except -1:
        for index in range(self.block_total):
            if self.blocks[index].out_of_memory:
                raise MemoryError
        return 0

    cdef Copy* copy(self, const Block* block) noexcept nogil:
        cdef Copy* copies = <Copy*>self.scratch.part(threadid())
        copy_clusters(block, self.clusters, copies)
        return copies

    cdef int list_shares(self) except -1:
        cdef int[::1] start = np.zeros(self.clusters.count + 2, dtype=np.int32)
        cdef const Block* block
        cdef real** shares
        cdef int index, copy, cluster
        for index in range(self.block_total):
            for copy in range(self.blocks[index].copies):
                start[self.blocks[index].sources[copy].cluster + 2] += 1
        for cluster in range(self.clusters.count):
            start[cluster + 2] += start[cluster + 1]
        self.shares.reserve((start[self.clusters.count + 1] + AHEAD) * sizeof(real*))
        shares = <real**>self.shares.part(0)
        for index in range(self.block_total):
            block = &self.blocks[index]
            for copy in range(block.copies):
                cluster = block.sources[copy].cluster
                shares[start[cluster + 1]] = &block.forces[12 * copy]
                start[cluster + 1] += 1
        self.share_start = start
        return 0

    cdef double collect(self, int part, double* forces, bint with_work) noexcept nogil:
        """Add up some clusters' shares. Their work is ½ (F + F′)·Δx, since it was last taken."""
        cdef real** shares = <real**>self.shares.part(0)
        cdef Remembered* before = <Remembered*>self.remembered.part(0)
        cdef const Slots* slots
        cdef quad total[3]
        cdef quad turned_back[3]
        cdef const quad* added = &turned_back[0] if self.clusters.grid.is_turned else &total[0]
        cdef quad position, work = quad_splat(0)
        cdef int count = self.clusters.count, cluster, share, axis, place
        for cluster in range(
            cut(count, part, self.block_total), cut(count, part + 1, self.block_total)
        ):
            slots = &self.clusters.slots[cluster]
            self.clusters.prefetch_atoms(forces, cluster + AHEAD // 4)
            total[0] = total[1] = total[2] = quad_splat(0)
            for share in range(self.share_start[cluster], self.share_start[cluster + 1]):
                prefetch(shares[share + AHEAD])  # they are scattered, and in other threads' caches
                prefetch(<void*>(<size_t>shares[share + AHEAD] + 11 * sizeof(real)))
                for axis in range(3):
                    total[axis] = total[axis] + quad_load(&shares[share][4 * axis])
            if self.clusters.grid.is_turned:
                turn_back(&self.clusters.grid, total, turned_back)
            for place in range(4):  # an empty slot adds zero
                for axis in range(3):
                    forces[slots.at[place] + axis] += (<real*>&added[axis])[place]
            for axis in range(3 if with_work else 0):
                position = quad_load(self.clusters.packed[cluster].xyz[axis])
                work = quad_fmadd(
                    total[axis] + before[cluster].force[axis],
                    position - before[cluster].position[axis], work,
                )
                before[cluster].position[axis], before[cluster].force[axis] = position, total[axis]
        return 0.5 * quad_sum(work)
