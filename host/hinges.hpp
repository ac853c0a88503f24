// The inner loops of least squares on simulated paths. They run on the host alone, a tile of paths at a time.
#pragma once

#include "cpu_kernels.hpp"

namespace hjmc::host {
namespace {  // each instruction set has its own copy

typedef double Vector __attribute__((vector_size(HJMC_VECTOR_BYTES), may_alias));
constexpr size_t kLanes = sizeof(Vector) / sizeof(double), kVectors = kHingeTile / kLanes;

// Terms x kHingeTile, from the path `first`. It returns how many paths there are, and the rest are zeros.
size_t fill_tile(const Hinges& hinges, size_t first, const double* scales, double* tile) {
  const size_t count = hinges.paths - first < kHingeTile ? hinges.paths - first : kHingeTile;
  for (size_t term = 0; term < hinges.terms; ++term) {
    const double* x = hinges.inputs + size_t(hinges.operands[2 * term]) * hinges.paths + first;
    const double* y = hinges.inputs + size_t(hinges.operands[2 * term + 1]) * hinges.paths + first;
    const double knot = hinges.knots[term];
    double* row = tile + term * kHingeTile;
#pragma omp simd
    for (size_t i = 0; i < count; ++i) row[i] = (x[i] < knot ? knot : x[i]) * y[i];
    if (scales) {
#pragma omp simd
      for (size_t i = 0; i < count; ++i) row[i] *= scales[first + i];
    }
    for (size_t i = count; i < kHingeTile; ++i) row[i] = 0;
  }
  return count;
}

void hinge_moments(const Hinges& hinges, const double* scales, double* scratch, double* moments) {
  const size_t rows = padded_terms(hinges.terms);
  const Vector* tile = reinterpret_cast<Vector*>(scratch);
  Vector* sums = reinterpret_cast<Vector*>(scratch + rows * kHingeTile);
  for (size_t first = 0; first < hinges.paths; first += kHingeTile) {
    fill_tile(hinges, first, scales, scratch);
    // Blocks of 4 x 2 products fit the vector registers of every instruction set.
    for (size_t i = 0; i < rows; i += 4) {
      for (size_t j = 0; j < i + 4; j += 2) {
        Vector block[4][2] = {};
        for (size_t v = 0; v < kVectors; ++v) {
          for (size_t p = 0; p < 4; ++p) {
            for (size_t q = 0; q < 2; ++q)
              block[p][q] += tile[(i + p) * kVectors + v] * tile[(j + q) * kVectors + v];
          }
        }
        for (size_t p = 0; p < 4; ++p) {
          for (size_t q = 0; q < 2; ++q) sums[(i + p) * rows + j + q] += block[p][q];
        }
      }
    }
  }
  for (size_t i = 0; i < hinges.terms; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      double total = 0;
      for (size_t lane = 0; lane < kLanes; ++lane) total += sums[i * rows + j][lane];
      moments[i * hinges.terms + j] = moments[j * hinges.terms + i] = total;
    }
  }
}

void hinge_sums(const Hinges& hinges, const double* weights, double* scratch, double* totals) {
  for (size_t first = 0; first < hinges.paths; first += kHingeTile) {
    const size_t count = fill_tile(hinges, first, nullptr, scratch);
    double total[kHingeTile] = {};
    for (size_t term = 0; term < hinges.terms; ++term) {
#pragma omp simd
      for (size_t i = 0; i < kHingeTile; ++i) total[i] += weights[term] * scratch[term * kHingeTile + i];
    }
    for (size_t i = 0; i < count; ++i) totals[first + i] = total[i];
  }
}

}  // namespace
}  // namespace hjmc::host
