// The few things that a synthesiser and a CPU compiler need said differently.
#pragma once

#include <stdint.h>

// Internal linkage matters: the host compiles the kernels once per instruction set into one module, and the
// linker must not merge those copies.
#define HJMC_INLINE static inline __attribute__((always_inline))

// A phase of the calibration. HLS shares float64 operators within a function, so on a card the phases are
// inlined into one. A CPU compiler is left to choose.
#if defined(__SYNTHESIS__)
#define HJMC_PHASE HJMC_INLINE
#else
#define HJMC_PHASE static inline
#endif

// Precedes a loop over lanes. Lanes never touch each other's data, even where a register is both read and
// written. HLS unrolls these loops, because each sits inside a pipelined one.
#if defined(__SYNTHESIS__)
#define HJMC_LANES
#elif defined(__clang__)  // two vectors at a time: four would overshoot the 32 lanes of a draw
#define HJMC_LANES _Pragma("clang loop vectorize(assume_safety) interleave_count(2)")
#else
#define HJMC_LANES _Pragma("omp simd")  // needs only -fopenmp-simd, not an OpenMP runtime
#endif

// Precedes a loop around one over lanes. Clang unrolls the inner one first, and would then vectorise this
// one, with gathers.
#if defined(__clang__) && !defined(__SYNTHESIS__)
#define HJMC_ROWS _Pragma("clang loop vectorize(disable) unroll(disable)")
#else
#define HJMC_ROWS
#endif

// Precedes a short loop whose arrays a CPU compiler keeps in vector registers only once it is unrolled.
#if defined(__SYNTHESIS__)
#define HJMC_UNROLLED
#else
#define HJMC_UNROLLED _Pragma("GCC unroll 16")
#endif

// Precedes a loop of small copies from computed addresses. Unrolled whole, GCC would pack them into vectors,
// which is slower.
#if defined(__SYNTHESIS__)
#define HJMC_COPIES
#else
#define HJMC_COPIES _Pragma("GCC unroll 4")
#endif

// Declares memory that a stage keeps between calls. On a card that is a static, the one kind of feedback that
// canonical dataflow allows. In software each thread needs its own, as each compute unit has. The CPU backend
// defines this first, to put it on the heap (host/per_thread.hpp).
#if defined(__SYNTHESIS__)
#define HJMC_PERSISTENT(Type, name) static Type name
#elif !defined(HJMC_PERSISTENT)
#define HJMC_PERSISTENT(Type, name) static thread_local Type name
#endif
