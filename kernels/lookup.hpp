// The piecewise-cubic table lookup, which abi.hpp defines. A card runs it on the narrow unit of
// elementwise.hpp.
#pragma once

#include "math.hpp"
#include "tile.hpp"

namespace hjmc {

// floor(x), clamped to the table. Clamping first keeps the conversion defined, and sends NaN to cell 0.
template <class Real>
HJMC_INLINE int cell_of(Real x, Real last_cell) {
  const Real above = x > 0 ? x : 0;
  return int(above < last_cell ? above : last_cell);
}

// A function of its own, because GCC does not vectorise a loop over lanes whose body declares a struct.
template <class Real>
HJMC_INLINE Real cubic_at(const Real* c, Real u) {
  return value_at(Cubic<Real>{c[0], c[1], c[2], c[3]}, u);
}

// For a CPU. Copying each path's quad whole takes one load, where gathers would take four. The last loop then
// separates the coefficients with permutes.
template <class Shape>
HJMC_INLINE void run_lookup(Instruction in, const Constants<Shape>& constants, int quad,
                            Registers<Shape>& registers) {
  using Real = typename Shape::Real;
  const Quad<Real> k = quad_at(constants, quad);
  const Real last_cell = Real(in.b - 1);
  const Row<Shape>&a = registers[in.a], &c = registers[in.c];
  Row<Shape>& result = registers[in.dst];
  alignas(64) int starts[Shape::kTile];
  alignas(64) Real u[Shape::kTile], picked[4 * Shape::kTile];
  HJMC_LANES
  for (int path = 0; path < Shape::kTile; ++path) {
    const Real x = k.k0 * a[path] + k.k1;
    const int cell = cell_of(x, last_cell);
    starts[path] = 4 * (quad + 1 + cell);
    u[path] = x - Real(cell) + 0 * x;  // `0 * x` makes NaN of an infinite x
  }
  HJMC_COPIES
  for (int path = 0; path < Shape::kTile; ++path) {
    __builtin_memcpy(&picked[4 * path], &constants[starts[path]], sizeof(Quad<Real>));
  }
  HJMC_LANES
  for (int path = 0; path < Shape::kTile; ++path) {
    result[path] = (k.k2 * c[path] + k.k3) * cubic_at(&picked[4 * path], u[path]);
  }
}

// For a card. A bank of the constants has one read port, and each lane wants its own cell in every clock, so
// each has a copy of the table.
template <class Shape>
using LaneTables = typename Shape::Real[Shape::kElementLanes][4][kMaxCells];

template <class Shape>
HJMC_INLINE void copy_cells(const Constants<Shape>& constants, int first_quad, int cells,
                            LaneTables<Shape>& tables) {
copy_cells:
  for (int cell = 0; cell < cells; ++cell) {
#pragma HLS PIPELINE II = 1
#pragma HLS LOOP_TRIPCOUNT max = kMaxCells
    const auto quad = quad_at(constants, first_quad + cell);
  copy_lanes:
    for (int lane = 0; lane < Shape::kElementLanes; ++lane) {
      tables[lane][0][cell] = quad.k0;
      tables[lane][1][cell] = quad.k1;
      tables[lane][2][cell] = quad.k2;
      tables[lane][3][cell] = quad.k3;
    }
  }
}

}  // namespace hjmc
