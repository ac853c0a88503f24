// One operation on each path of a tile. A CPU runs them all here, and a card those that its array does not.
#pragma once

#include "lookup.hpp"
#include "math.hpp"
#include "tile.hpp"

namespace hjmc {

// `0 * v` is NaN unless v is finite. It stops a division or a comparison from hiding an overflow.
template <class Real>
HJMC_INLINE Real log_root_or_quotient(int op, Real x, Real y) {
  return op == kLog ? log_any(x) : op == kSqrt ? square_root(x) : x / y + 0 * y;
}

template <int Op, class Real>
HJMC_INLINE Real evaluate(Real x, Real y, Real z) {
  switch (Op) {
    case kAdd:
      return x + y;
    case kMultiply:
      return x * y;
    case kMultiplyAdd:
      return x * y + z;
    case kMaximum:
      return (x > y ? x : y) + 0 * (x - y);
    case kLess:
      return (x < y ? Real(1) : Real(0)) + 0 * (x - y);
    case kSelect:
      return (z != 0 ? x : y) + 0 * z;
    case kExp:
      return exp_plus(x, y);
    default:
      return log_root_or_quotient(Op, x, y);
  }
}

template <class Shape, int Op, class Real>
HJMC_INLINE void sweep(Instruction in, Quad<Real> k, Registers<Shape>& registers) {
  const Row<Shape>&a = registers[in.a], &b = registers[in.b], &c = registers[in.c];
  Row<Shape>& result = registers[in.dst];
  HJMC_LANES
  for (int path = 0; path < Shape::kTile; ++path) {
    result[path] = evaluate<Op>(k.k0 * a[path] + k.k1, k.k2 * b[path] + k.k3, c[path]);
  }
}

// For a CPU: a loop of its own for each operation.
template <class Shape, class Real>
HJMC_INLINE void run_elementwise(Instruction in, Quad<Real> k, Registers<Shape>& registers) {
  switch (in.op) {
    case kAdd:
      return sweep<Shape, kAdd>(in, k, registers);
    case kMultiply:
      return sweep<Shape, kMultiply>(in, k, registers);
    case kMultiplyAdd:
      return sweep<Shape, kMultiplyAdd>(in, k, registers);
    case kDivide:
      return sweep<Shape, kDivide>(in, k, registers);
    case kMaximum:
      return sweep<Shape, kMaximum>(in, k, registers);
    case kLess:
      return sweep<Shape, kLess>(in, k, registers);
    case kSelect:
      return sweep<Shape, kSelect>(in, k, registers);
    case kLog:
      return sweep<Shape, kLog>(in, k, registers);
    case kSqrt:
      return sweep<Shape, kSqrt>(in, k, registers);
    default:
      return sweep<Shape, kExp>(in, k, registers);
  }
}

// One lane of a card's narrow unit. A lookup's cubic takes the multipliers and adders of exp's polynomial.
template <class Shape, class Real>
HJMC_INLINE Real narrow_lane(int op, Real x, Real y, const LaneTables<Shape>& tables, int lane,
                             Real last_cell) {
  if (op != kExp && op != kLookup) return log_root_or_quotient(op, x, y);
  const Reduced<Real> reduced = reduce_exp(x);
  Cubic<Real> cubic = exp_cubic(reduced.r);
  Real u = reduced.r;
  if (op == kLookup) {
    const int cell = cell_of(x, last_cell);
    cubic = {tables[lane][0][cell], tables[lane][1][cell], tables[lane][2][cell], tables[lane][3][cell]};
    u = is_finite(x) ? x - Real(cell) : not_a_number<Real>();
  }
  const Real value = value_at(cubic, u);
  return op == kLookup ? y * value : finish_exp(reduced, value, y);
}

// For a card: one narrow datapath. The registers have a bank for each of the array's lanes, so a whole group
// is loaded, shifted through the datapath, and stored. Every access then names its bank by a constant.
template <class Shape>
HJMC_INLINE void run_costly(Instruction in, const Constants<Shape>& constants, int quad,
                            Registers<Shape>& registers) {
  using Real = typename Shape::Real;
  constexpr int kWide = Shape::kLinearLanes, kNarrow = Shape::kElementLanes;
  constexpr int kLoads = 2, kBeats = kLoads + kWide / kNarrow;  // for each group
  Real a[kWide] = {}, b[kWide] = {}, results[kWide] = {};
#pragma HLS ARRAY_PARTITION variable = a complete
#pragma HLS ARRAY_PARTITION variable = b complete
#pragma HLS ARRAY_PARTITION variable = results complete
  // Filled before the loop below and only read in it, a word from each memory in a clock.
  LaneTables<Shape> tables;
#pragma HLS ARRAY_PARTITION variable = tables complete dim = 1
#pragma HLS ARRAY_PARTITION variable = tables complete dim = 2
#pragma HLS BIND_STORAGE variable = tables type = ram_s2p impl = lutram
  if (in.op == kLookup) copy_cells<Shape>(constants, quad + 1, in.b, tables);
  const Quad<Real> k = quad_at(constants, quad);
  const int second = in.op == kLookup ? in.c : in.b;
  const Real last_cell = Real(in.b - 1);
  int group = 0, beat = 0;
costly_beats:
  for (int i = 0; i < Shape::kTile / kWide * kBeats; ++i) {
#pragma HLS PIPELINE II = 1
    // True because each group is stored once, after its own loads.
#pragma HLS DEPENDENCE variable = registers inter RAW false
    if (beat < kLoads) {
    load_lanes:
      for (int lane = 0; lane < kWide; ++lane) {
        a[lane] = b[lane];
        b[lane] = registers[beat == 0 ? in.a : second][group * kWide + lane];
      }
    } else {
      Real made[kNarrow];
    costly_lanes:
      for (int lane = 0; lane < kNarrow; ++lane) {
        const Real x = k.k0 * a[lane] + k.k1, y = k.k2 * b[lane] + k.k3;
        made[lane] = narrow_lane<Shape>(in.op, x, y, tables, lane, last_cell);
      }
    shift_lanes:
      for (int lane = 0; lane < kWide - kNarrow; ++lane) {
        a[lane] = a[lane + kNarrow];
        b[lane] = b[lane + kNarrow];
        results[lane] = results[lane + kNarrow];
      }
    enter_lanes:
      for (int lane = 0; lane < kNarrow; ++lane) results[kWide - kNarrow + lane] = made[lane];
    }
    const bool last = beat == kBeats - 1;
    if (last) {
    store_lanes:
      for (int lane = 0; lane < kWide; ++lane) registers[in.dst][group * kWide + lane] = results[lane];
    }
    group += last;
    beat = last ? 0 : beat + 1;
  }
}

}  // namespace hjmc
