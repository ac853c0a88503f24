// What host and kernels agree on. python/hjmc/_kernels/abi.py mirrors it, and a test compares the two.
// Any change here needs a new kAbiVersion, so that a stale xclbin is refused.
#pragma once

#include "portable.hpp"

namespace hjmc {

constexpr int kAbiVersion = 4;

// ---- The path kernel

constexpr int kBlockPaths = 512;  // the unit of scheduling and of summation
constexpr int kReplicates = 32;   // path p belongs to replicate p % 32: one Sobol scrambling, one sum
constexpr int kRegisters = 768;
constexpr int kRank = 3;       // terms that a linear instruction adds to a row at a time
constexpr int kMaxCells = 64;  // of a lookup's table

// A tape is cut into pages that fit on chip. A quad is four constants, or four random numbers.
constexpr int kPageInstructions = 128;
constexpr int kPageQuads = 512;
constexpr int kPageDraws = 12;

// The elementwise instructions take one quad k, and x = k0 * r[a] + k1, y = k2 * r[b] + k3.
// The linear ones update b rows from dst up, from c terms from a up. They take one quad (offset, w0, w1, w2)
// for each row in each slab of kRank terms, slab by slab.
// A lookup takes a quad k, with x = k0 * r[a] + k1 and y = k2 * r[c] + k3, then (c0, c1, c2, c3) for each of
// b cells. Its cell is floor(x) clamped to [0, b - 1], and u = x - cell, so the end cells extrapolate.
enum Op : int {
  kTransform,    // rows = offset + weights . registers
  kAccumulate,   // rows += weights . registers
  kShock,        // rows += weights . the page's normals
  kAdd,          // x + y
  kMultiply,     // x * y
  kMultiplyAdd,  // x * y + r[c]
  kDivide,       // x / y
  kMaximum,      // max(x, y)
  kLess,         // x < y ? 1 : 0
  kSelect,       // r[c] != 0 ? x : y
  kExp,          // exp(x) + y, without cancellation at y = -1
  kSum,          // add x to the block's next sums
  kEmit,         // write x to the block's next row
  kLog,          // log(x)
  kSqrt,         // sqrt(x)
  kBonds,        // linear: rows = 2^(offset + weights . registers), with at least one term
  kLookup,       // y * (c0 + u * (c1 + u * (c2 + u * c3))), or NaN unless x is finite
  kOpCount
};

HJMC_INLINE bool is_linear(int op) { return op <= kShock || op == kBonds; }

// What a card runs on its wide array: the linear instructions and the cheap operations.
HJMC_INLINE bool on_array(int op) { return op == kBonds || (op <= kSelect && op != kDivide); }

// An instruction is two words of 10-bit fields: op | dst << 10 | a << 20, then b | c << 10 | overlap << 20.
constexpr int kInstructionWords = 2;
constexpr int kFieldBits = 10;

// The array works in moves, which plan.hpp lists, and a row can be read this many moves after the one that
// writes it. Before an instruction it idles for kPipelineMoves - 1 - overlap moves, so an overlap of 0 is
// always safe. Any other instruction, and the end of a page, waits until the array is empty.
constexpr int kPipelineMoves = 7;

// `code`: per page (word offset of its instructions, instructions, first quad, quads); then the instructions.
constexpr int kCodePageWords = 4;

// `draws`: this header; per page (first quad of draws, quads); then 32 bit-reversed direction numbers for
// each Sobol dimension. Draws beyond the Sobol dimensions are pseudo-random.
enum DrawHeader : int { kSeedLow, kSeedHigh, kStream, kSobolQuads, kDrawHeaderWords };
constexpr int kDrawPageWords = 2;
constexpr int kSobolBits = 32;

// `results`: one record per block, then a receipt. kEmit adds kBlockPaths words to a record. kSum adds the
// block's first x, then the sum of (x - first) per replicate, then the sum of (x - first)^2.
constexpr int kSumWords = 1 + kReplicates + 1;

// ---- The calibration kernel

constexpr int kMaxTenors = 128;
constexpr int kMaxFactors = 8;
constexpr int kMaxTerms = 8;

// `tables`: rows per year; kMaxFactors term counts; then these tables of kMaxTerms rows by `tenors` columns.
enum Table : int {
  kDesign,           // the basis that the loadings are fitted to
  kVolatility,       // the basis of the volatility vectors
  kDriftVolatility,  // the drift is the sum over factors of this expansion ...
  kDriftIntegral,    // ... times this one
  kOrientation,      // a loading's sign makes its product with its row of this table positive
  kTableCount
};
constexpr int kTableHeaderWords = 1 + kMaxFactors;

// `results`: per factor (eigenvalue, kMaxTerms coefficients, loading, volatility vector); then the variance
// by tenor, the drift and the last row; then a receipt.
HJMC_INLINE constexpr int calibration_words(int tenors, int factors) {
  return factors * (1 + kMaxTerms + 2 * tenors) + 3 * tenors;
}

// ---- The receipt, written last: proof that a run finished. A run of no paths or rows writes only this.

enum Receipt : int {
  kReceiptAbi,
  kReceiptRealBits,
  kReceiptLimits,                     // four words: see each kernel
  kReceiptDone = kReceiptLimits + 4,  // paths or rows
  kReceiptTicket,                     // echoes the argument, which tells this run from the one before
  kReceiptWords
};

HJMC_INLINE void write_receipt(double* out, int real_bits, const int (&limits)[4], int done, int ticket) {
  const int words[kReceiptWords] = {kAbiVersion, real_bits, limits[0], limits[1],
                                    limits[2],   limits[3], done,      ticket};
receipt:
  for (int i = 0; i < kReceiptWords; ++i) {
#pragma HLS PIPELINE II = 1
    out[i] = words[i];
  }
}

}  // namespace hjmc
