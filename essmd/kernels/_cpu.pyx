"""What this CPU and this build can do. Compiled for the baseline, so that it loads anywhere."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #define HAS_AVX512 (HAS_AVX2 && __builtin_cpu_supports("avx512f") \\
        && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") \\
        && __builtin_cpu_supports("avx512bw"))
    #define MAKER (__builtin_cpu_is("amd") ? "amd" : __builtin_cpu_is("intel") ? "intel" : "x86")
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #define MAKER "other"
    #endif
    #ifdef _OPENMP
    #define HAS_OPENMP 1
    #else
    #define HAS_OPENMP 0
    #endif
    """
    bint HAS_AVX2, HAS_AVX512, HAS_OPENMP
    const char* MAKER

avx2 = HAS_AVX2
avx512 = HAS_AVX512
openmp = HAS_OPENMP
maker = MAKER.decode("ascii")
