// The kernels as compiled for one instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hjmc::host {

enum class Function { kExp, kExpm1, kPowerOfTwo, kTabledPowerOfTwo, kLog, kInverseNormal };

// A regression's terms. Each is max(x, its knot) * y, where x and y are rows of the inputs.
struct Hinges {
  const double* inputs;     // rows x paths
  const int64_t* operands;  // terms x 2
  const double* knots;
  size_t paths, terms;
};

constexpr size_t kHingeTile = 128;  // paths
static inline size_t padded_terms(size_t terms) { return (terms + 3) / 4 * 4; }

struct CpuKernels {
  using Paths = void(const uint32_t* code, const double* constants, const uint32_t* draws, double* out,
                     int pages, int record_words, int first_block, int path_count, int ticket);
  using Calibrate = void(const double* history, const double* tables, double* out, int rows, int tenors,
                         int factors, int ticket);
  using Evaluate = void(Function function, const double* arguments, double* values, size_t count);
  // `scratch` is zeros, aligned to 64 bytes: a tile for each padded term, then a vector for each pair of
  // them.
  using Fit = void(const Hinges& hinges, const double* factors, double* scratch, double* out);

  const char* name;
  Paths *paths_float32, *paths_float64;
  Calibrate* calibrate;
  Evaluate *evaluate_float32, *evaluate_float64;
  Fit *hinge_moments, *hinge_sums;
};

// Each is cpu_kernels.cpp built with other flags. The last two exist on x86-64 only.
extern const CpuKernels kBaseline, kAvx2, kAvx512;

}  // namespace hjmc::host
