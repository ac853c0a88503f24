// The piecewise-cubic table lookup, which abi.hpp defines.
#pragma once

#include "tile.hpp"

namespace hjmc {

// floor(x), clamped to the table. Clamping first keeps the conversion defined, and sends NaN to cell 0.
template <class Real>
HJMC_INLINE int cell_of(Real x, Real last_cell) {
  const Real above = x > 0 ? x : 0;
  return int(above < last_cell ? above : last_cell);
}

// `0 * x` is NaN unless x is finite. Without it, an infinite x could give an infinite result.
template <class Real>
HJMC_INLINE Real within_cell(Real x, int cell) {
  return x - Real(cell) + 0 * x;
}

template <class Real>
HJMC_INLINE Real cubic(Real c0, Real c1, Real c2, Real c3, Real u) {
  return c0 + u * (c1 + u * (c2 + u * c3));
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
    u[path] = within_cell(x, cell);
  }
  HJMC_COPIES
  for (int path = 0; path < Shape::kTile; ++path) {
    __builtin_memcpy(&picked[4 * path], &constants[starts[path]], sizeof(Quad<Real>));
  }
  HJMC_LANES
  for (int path = 0; path < Shape::kTile; ++path) {
    const int at = 4 * path;
    const Real value = cubic(picked[at], picked[at + 1], picked[at + 2], picked[at + 3], u[path]);
    result[path] = (k.k2 * c[path] + k.k3) * value;
  }
}

}  // namespace hjmc
