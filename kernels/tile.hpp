// How a run is cut up. The stages work on one page of the tape for one tile of paths at a time.
#pragma once

#include "abi.hpp"

namespace hjmc {

// A Shape says how wide each part of the path kernel is:
//   Real          float or double
//   kTile         paths that each instruction is applied to before the next is read
//   kLinearLanes, kElementLanes, kDrawLanes, kSumLanes
//                 paths per iteration of each unit's loop: a clock on a card, a run of vectors on a CPU
//   kSpecialise   a loop of its own for each case, as a CPU needs, in place of one shared datapath
template <class Shape>
HJMC_INLINE void check_shape() {
  static_assert(kBlockPaths % Shape::kTile == 0, "a block is whole tiles");
  static_assert(Shape::kTile % kReplicates == 0, "a tile is whole rounds of replicates");
  static_assert(Shape::kTile % Shape::kLinearLanes == 0, "a tile is whole lane groups");
  static_assert(Shape::kTile % Shape::kElementLanes == 0, "a tile is whole lane groups");
  static_assert(kReplicates % Shape::kDrawLanes == 0, "a lane group shares one Sobol point");
  static_assert(kReplicates % Shape::kSumLanes == 0, "a lane group stays within one round of replicates");
}

// A run's steps take every page for one tile, then every page for the next.
HJMC_INLINE int page_of(unsigned step, int pages) { return int(step % unsigned(pages)); }
HJMC_INLINE int tile_of(unsigned step, int pages) { return int(step / unsigned(pages)); }

template <class Shape>
using Row = typename Shape::Real[Shape::kTile];

// These are passed whole, with an index beside them. HLS can split an array into banks only where it sees
// each subscript, which arithmetic on a pointer would hide.
template <class Shape>
using Registers = Row<Shape>[kRegisters];

template <class Shape>
using Draws = Row<Shape>[kPageDraws];

template <class Shape>
using Constants = typename Shape::Real[4 * kPageQuads];

template <class Real>
struct Quad {
  Real k0, k1, k2, k3;
};

template <class Real>
HJMC_INLINE Quad<Real> quad_at(const Real (&constants)[4 * kPageQuads], int quad) {
  return {constants[4 * quad], constants[4 * quad + 1], constants[4 * quad + 2], constants[4 * quad + 3]};
}

// A page's instructions, then their count and the step's page and tile. Sent apart, each would need a channel
// as deep as the tape's. Worked out in execute_page, the last two would hold up the slowest stage for a
// division.
constexpr int kTapeLength = kPageInstructions * kInstructionWords;
enum TapeTrailer : int { kTapeCount = kTapeLength, kTapePage, kTapeTile, kTapeWords };
using Tape = uint32_t[kTapeWords];

struct Instruction {
  int op, dst, a, b, c;
};

HJMC_INLINE Instruction decode(uint32_t first, uint32_t second) {
  constexpr uint32_t kMask = (1u << kFieldBits) - 1;
  return {int(first & kMask), int(first >> kFieldBits & kMask), int(first >> 2 * kFieldBits & kMask),
          int(second & kMask), int(second >> kFieldBits & kMask)};
}

HJMC_INLINE int idle_moves(uint32_t second) {
  const int overlap = int(second >> 2 * kFieldBits);
  return overlap < kPipelineMoves ? kPipelineMoves - 1 - overlap : 0;
}

HJMC_INLINE int slabs(int terms) { return terms <= kRank ? 1 : (terms + kRank - 1) / kRank; }

HJMC_INLINE int quads_taken(Instruction instruction) {
  if (instruction.op == kLookup) return 1 + instruction.b;
  return is_linear(instruction.op) ? instruction.b * slabs(instruction.c) : 1;
}

}  // namespace hjmc
