# The pair list as Python sees it: search, prune, and add the forces of one form.

cdef class PairForm:
    """A pair form's parameters, ready for the pair loop."""

    cdef void sweep(self, Block* block, const Copy* copies, vreal* wide, int detail) noexcept nogil:
        pass


cdef class CoulombForm(PairForm):
    cdef Coulomb form

    def __init__(self, double cutoff, const double[::1] slope, const double[::1] smooth):
        if not 0 < slope.shape[0] == smooth.shape[0] - 1 <= MOST_TERMS:
            raise ValueError(f"expected up to {MOST_TERMS} terms, and one more for the energy")
        self.form.terms = slope.shape[0]
        self.form.cutoff2 = cutoff * cutoff
        self.form.to_t = splat(2 / (cutoff * cutoff))
        for power in range(slope.shape[0]):
            self.form.slope[power] = slope[power]
        for power in range(smooth.shape[0]):
            self.form.smooth[power] = smooth[power]

    cdef void sweep(self, Block* block, const Copy* copies, vreal* wide, int detail) noexcept nogil:
        sweep_block(self.form, block, copies, wide, detail)


cdef class LennardJonesForm(PairForm):
    cdef const double[:, :, ::1] table
    cdef LennardJones form

    def __init__(self, const double[:, :, ::1] table):
        if not 0 < table.shape[0] == table.shape[1] <= MOST_KINDS or table.shape[2] != PARAMETERS:
            raise ValueError("expected σ², 4ε, the shift and the cutoff² for each pair of kinds")
        self.table = table
        self.form.kinds = table.shape[0]
        self.form.table = &table[0, 0, 0]

    cdef void sweep(self, Block* block, const Copy* copies, vreal* wide, int detail) noexcept nogil:
        sweep_block(self.form, block, copies, wide, detail)


cdef class TileList:
    """The tiles of some of the atoms. It never reorders the arrays that it is given."""

    cdef Clusters clusters
    cdef const int[::1] exclusion_start, exclusion_partner
    cdef int threads, block_total
    cdef bint ready
    cdef Block* blocks
    cdef Buffer scratch, excluded, wide, shares
    cdef int[::1] share_start  # a cluster's forces are the sum of its shares, one for each copy

    def __init__(
        self, const int[::1] atoms, const double[::1] tags, const int[::1] exclusion_start,
        const int[::1] exclusion_partner, int blocks, int threads,
    ):
        if not atoms_spanned(atoms) <= tags.shape[0] == exclusion_start.shape[0] - 1:
            raise ValueError("expected a tag and a run of exclusions for every atom")
        if blocks < 1 or blocks & (blocks - 1):
            raise ValueError("the number of blocks must be a power of two")
        self.block_total = blocks
        self.threads = min(threads, self.block_total)
        self.clusters = Clusters(atoms, tags, self.threads)
        self.exclusion_start = exclusion_start
        self.exclusion_partner = np.append(exclusion_partner, np.int32(0))  # never empty
        self.shares = Buffer(1)
        self.scratch, self.excluded = Buffer(self.threads), Buffer(self.threads)
        self.wide = Buffer(self.threads)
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
        return tiles * LANES

    def search(self, const double[:, ::1] positions, const double[::1] box, double radius):
        """List every pair within the radius, which may be as long as the shortest side."""
        cdef Exclusions exclusions = Exclusions(
            &self.exclusion_start[0], &self.exclusion_partner[0]
        )
        cdef Block* block
        cdef Search search
        cdef int index, copies = 0
        if box.shape[0] != 3 or not 0 < radius <= min(box[0], box[1], box[2]):
            raise ValueError("the search radius must fit in the box")
        self.ready = False
        self.form_blocks(vectors(positions, self.clusters.span), &box[0])
        for index in prange(self.block_total, nogil=True, num_threads=team(self.threads)):
            plan_block(&self.blocks[index], self.clusters, radius)
        self.check_memory()

        for index in range(self.block_total):
            copies = max(copies, self.blocks[index].copies)
        if copies >> (32 - LANES):
            raise OverflowError("too many atoms lie within the cutoff of one block")
        self.scratch.reserve(search_bytes(copies))
        self.excluded.reserve(self.clusters.count * sizeof(uint16_t))
        self.wide.reserve(copies * 3 * sizeof(vreal))
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            block = &self.blocks[index]
            search = search_in(self.copy(block), block.copies, self.excluded.part(threadid()))
            search_block(block, self.clusters, exclusions, search, radius)
        self.check_memory()
        self.list_shares()

    def prune(self, const double[:, ::1] positions, double radius):
        """Choose, from the tiles of the last search, those that the loop will compute."""
        cdef int index
        if self.share_start is None:
            raise ValueError("search before pruning")
        self.clusters.follow(vectors(positions, self.clusters.span))
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            prune_block(&self.blocks[index], self.copy(&self.blocks[index]), radius)
        self.ready = True

    def add_forces(
        self, PairForm form not None, const double[:, ::1] positions, double[:, ::1] forces,
        bint with_energy, double[::1] virial=None,
    ):
        """Add to the forces, and to the virial if there is one. Returns the energy, or 0."""
        cdef int detail = WITH_VIRIAL if virial is not None else with_energy
        cdef double* out = vectors(forces, self.clusters.span)
        cdef double energy = 0
        cdef Block* block
        cdef int index, component
        if not self.ready or (virial is not None and virial.shape[0] != 6):
            raise ValueError("expected a pruned list, and six components of the virial")
        self.clusters.follow(vectors(positions, self.clusters.span))
        for index in prange(
            self.block_total, nogil=True, num_threads=team(self.threads), schedule="dynamic"
        ):
            block = &self.blocks[index]
            form.sweep(block, self.copy(block), <vreal*>self.wide.part(threadid()), detail)
        for index in prange(self.clusters.count, nogil=True, num_threads=team(self.threads)):
            self.collect(index, out)
        for index in range(self.block_total):
            energy += self.blocks[index].energy
            for component in range(6 if virial is not None else 0):
                virial[component] += self.blocks[index].virial[component]
        return energy

    cdef int form_blocks(self, const double* positions, const double* box) except -1:
        """Halve the longest side until there are enough blocks, and sort the atoms to suit."""
        cdef int parts[3]
        cdef int at[2]
        cdef int index, axis, longest
        cdef Block* block
        self.share_start = None
        parts[0] = parts[1] = parts[2] = 1
        while parts[0] * parts[1] * parts[2] < self.block_total:
            longest = 0
            for axis in range(1, 3):
                if box[axis] / parts[axis] > box[longest] / parts[longest]:
                    longest = axis
            parts[longest] *= 2
        self.clusters.sort(positions, box, parts)

        for index in range(self.block_total):
            block = &self.blocks[index]
            block.out_of_memory = False
            block.layer, block.layers = index % parts[2], parts[2]
            at[0], at[1] = index // parts[2] // parts[1], index // parts[2] % parts[1]
            for axis in range(2):
                block.low[axis] = cut(self.clusters.columns[axis], at[axis], parts[axis])
                block.high[axis] = cut(self.clusters.columns[axis], at[axis] + 1, parts[axis])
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

    cdef inline void collect(self, int cluster, double* forces) noexcept nogil:
        cdef const Slots* slots = &self.clusters.slots[cluster]
        cdef real** shares = <real**>self.shares.part(0)
        cdef quad total[3]
        cdef int share, axis, place
        self.clusters.prefetch_atoms(forces, cluster + AHEAD // 4)
        total[0] = total[1] = total[2] = quad_splat(0)
        for share in range(self.share_start[cluster], self.share_start[cluster + 1]):
            prefetch(shares[share + AHEAD])  # they are scattered, and in other threads' caches
            prefetch(<void*>(<size_t>shares[share + AHEAD] + 11 * sizeof(real)))
            for axis in range(3):
                total[axis] = total[axis] + quad_load(&shares[share][4 * axis])
        for place in range(slots.filled):
            for axis in range(3):
                forces[3 * slots.atom[place] + axis] += (<real*>&total[axis])[place]
