/* Whether this CPU, and its operating system, can run the wide builds of the sweep. */
#if defined(__GNUC__) && defined(__x86_64__)
#define CPU_HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define CPU_HAS_AVX512 (CPU_HAS_AVX2 && __builtin_cpu_supports("avx512f"))
#else
#define CPU_HAS_AVX2 0
#define CPU_HAS_AVX512 0
#endif
