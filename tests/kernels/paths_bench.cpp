// The test bench of `paths`, for C simulation, co-simulation and CTest. Each run is a few blocks at most.
#include <algorithm>
#include <limits>
#include <set>

#include "program.hpp"
#include "random.hpp"

namespace bench {
namespace {

using namespace hjmc;

// A few dozen roundings of a number near one.
constexpr double kRounding = 32 * std::numeric_limits<Real>::epsilon();

void expect_rounded(const char* what, double got, double wanted) {
  expect(what, got, wanted, kRounding * (1 + std::fabs(wanted)));
}

double normal_cdf(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

// The normal that a random word stands for, by bisection in the lower tail.
double quantile(uint32_t word) {
  if (word >> 31) return -quantile(~word);
  double low = -7, high = 0;
  for (int i = 0; i < 60; ++i) {
    const double middle = (low + high) / 2;
    (normal_cdf(middle) < std::ldexp(word + 0.5, -32) ? low : high) = middle;
  }
  return low;
}

// The kernel's inverse normal is a fitted ratio of polynomials, which is good to this much.
void expect_quantile(const char* what, double got, uint32_t word) {
  const double wanted = quantile(word);
  expect(what, got, wanted, (sizeof(Real) == 4 ? 6e-7 : 1e-13) * (1 + std::fabs(wanted)));
}

std::array<uint32_t, 4> listed(Words words) { return {{words.a, words.b, words.c, words.d}}; }

// Counter, key and output, from Random123's known-answer tests.
const Words kThreefryVectors[][3] = {
    {{0, 0, 0, 0}, {0, 0, 0, 0}, {0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8}},
    {{~0u, ~0u, ~0u, ~0u}, {~0u, ~0u, ~0u, ~0u}, {0x2a881696, 0x57012287, 0xf6c7446e, 0xa16a6732}},
    {{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
     {0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89},
     {0x59cd1dbb, 0xb8879579, 0x86b5d00c, 0xac8b6d84}}};

// Emits each of the first `count` normals, one row after another.
Records run_normals(Program program, int count, int first_block, int path_count) {
  program.page(count / 4);
  program.load_normals(0, count);
  for (int i = 0; i < count; ++i) program.emit(i);
  return program.run(first_block, path_count);
}

void threefry_gives_the_published_words() {
  for (const auto& vector : kThreefryVectors) {
    const auto got = listed(threefry(vector[0], vector[1])), wanted = listed(vector[2]);
    for (int i = 0; i < 4; ++i) expect("Threefry word", got[i], wanted[i]);
  }
  // Only the first vector has a counter and a key that the top function can be given.
  const Records records = run_normals({}, 4, 0, 1);
  for (int i = 0; i < 4; ++i) {
    expect_quantile("first normal", records.value(i * kBlockPaths, 0), listed(kThreefryVectors[0][2])[i]);
  }
}

void each_normal_has_its_address() {
  Program program;
  program.key = {{0xa4093822, 0x299f31d0, 7}};
  const int first_block = (3 << 23) + 5;  // path 3 * 2^32 + 5 * 512
  const Records records = run_normals(program, kPageDraws, first_block, kBlockPaths);
  const Words key = {program.key[0], program.key[1], program.key[2], 0};
  for (uint32_t path = 0; path < kBlockPaths; ++path) {
    for (uint32_t draw = 0; draw < kPageDraws; ++draw) {
      const uint32_t word = listed(threefry({5 * kBlockPaths + path, 3, draw / 4, 0}, key))[draw % 4];
      expect_quantile("normal", records.value(draw * kBlockPaths, path), word);
    }
  }
}

// Sobol's first two dimensions form a net: however the square is cut into 32 equal dyadic boxes, a
// replicate's 32 points fall one in each. Scrambling keeps that. Here the two serve as draws 0 and 1, and
// again as 3 and 2.
void sobol_points_form_nets() {
  Program program;
  for (const bool second_dimension : {false, true, true, false}) {
    uint32_t reversed = 1;
    for (int bit = 0; bit < kSobolBits; ++bit) {
      program.directions.push_back(reversed);
      reversed = reversed << 1 ^ (second_dimension ? reversed : 0);
    }
  }
  const int points = 2 * kBlockPaths / kReplicates;
  const Records records = run_normals(program, 4, 6, 2 * kBlockPaths);
  std::set<double> first_points;
  for (int replicate = 0; replicate < kReplicates; ++replicate) {
    first_points.insert(records.value(0, replicate));
    for (const int draw : {0, 2}) {
      for (int columns = 1; columns <= points; columns *= 2) {
        std::set<int> boxes;
        for (int path = replicate; path < 2 * kBlockPaths; path += kReplicates) {
          const int column = int(columns * normal_cdf(records.value(draw * kBlockPaths, path)));
          const int row = int(points / columns * normal_cdf(records.value((draw + 1) * kBlockPaths, path)));
          boxes.insert(row * columns + column);
        }
        expect("boxes with a Sobol point", double(boxes.size()), points);
      }
    }
  }
  expect("different scramblings", double(first_points.size()), kReplicates);
}

void elementwise_operations_match_the_library() {
  Program program;
  program.page(1);
  program.load_normals(0, 2);
  const int left = program.emit(0), right = program.emit(1);
  const int flag = 2, result = kRegisters - 1;
  const Quads operands = {{0.5, 0.25, -0.125, 1}};
  program.add(kLess, flag, 0, 1, 0, operands);
  const int less = program.emit(flag);
  std::array<int, kOpCount> at{};
  for (const Op op : {kAdd, kMultiply, kMultiplyAdd, kDivide, kMaximum, kSelect, kExp}) {
    program.add(op, result, 0, 1, flag, operands);
    at[op] = program.emit(result);
  }
  for (const Op op : {kLog, kSqrt}) {
    program.add(op, result, 1, 0, 0, {{-0.125, 1, 0, 0}});
    at[op] = program.emit(result);
  }
  program.add(kMultiply, 0, 0, 0, 0, {{1, 0, 1, 0}});
  const int in_place = program.emit(0, 2, -1);

  const Records records = program.run(0, kBlockPaths);
  for (int path = 0; path < kBlockPaths; ++path) {
    const auto got = [&](int place) { return records.value(place, path); };
    const double x = 0.5 * got(left) + 0.25, y = 1 - 0.125 * got(right);
    expect("less", got(less), x < y);
    expect_rounded("add", got(at[kAdd]), x + y);
    expect_rounded("multiply", got(at[kMultiply]), x * y);
    expect_rounded("multiply-add", got(at[kMultiplyAdd]), x * y + (x < y));
    expect_rounded("divide", got(at[kDivide]), x / y);
    expect_rounded("maximum", got(at[kMaximum]), std::max(x, y));
    expect_rounded("select", got(at[kSelect]), std::min(x, y));
    expect_rounded("exp", got(at[kExp]), std::exp(x) + y);
    expect_rounded("log", got(at[kLog]), std::log(y));
    expect_rounded("square root", got(at[kSqrt]), std::sqrt(y));
    expect_rounded("square in place", got(in_place), 2 * got(left) * got(left) - 1);
  }
}

// Each cell has a cubic of its own, so a wrong cell shows. The normals reach beyond both ends of the table.
void lookups_match_their_cubics(int cells) {
  const double scale = cells / 4.0, shift = cells / 2.0;  // `cells` is a power of two: x is rounded once
  Quads quads = {{scale, shift, -0.125, 1}};
  for (int cell = 0; cell < cells; ++cell) {
    quads.push_back({{std::sin(1.0 + cell), std::cos(cell) / 8, std::sin(2.0 * cell + 1) / 64, 1 / 4096.0}});
  }
  Program program;
  program.page(1);
  program.load_normals(0, 2);
  const int argument = program.emit(0), multiplier = program.emit(1);
  std::vector<int> results;
  for (const int dst : {kRegisters - 1, 2, 3}) {  // apart from its operands, then in place of each
    program.add(kTransform, 2, 0, 2, 2, {{0, 1, 0, 0}, {0, 0, 1, 0}});
    program.add(kLookup, dst, 2, cells, 3, quads);
    results.push_back(program.emit(dst));
  }
  const Records records = program.run(0, kBlockPaths);
  int below = 0, above = 0;
  for (int path = 0; path < kBlockPaths; ++path) {
    const double x = Real(scale * records.value(argument, path) + shift);
    const double y = 1 - 0.125 * records.value(multiplier, path);
    const double cell = std::min(std::max(std::floor(x), 0.0), cells - 1.0);
    double cubic = 0;
    for (int power = 0; power < 4; ++power) cubic += quads[1 + int(cell)][power] * std::pow(x - cell, power);
    for (const int at : results) expect_rounded("lookup", records.value(at, path), y * cubic);
    below += x < 0;
    above += x > cells;
  }
  expect("paths beyond both ends of the table", below > 0 && above > 0, true);
}

// The sanitizers watch the conversion to a cell, and the read of the table.
void a_lookup_takes_any_argument() {
  const double infinity = std::numeric_limits<double>::infinity();
  Program program;
  program.page(0);
  program.add(kTransform, 0, 0, 1, 0, Quads(1));
  const auto looked_up = [&](double x, double slope) {
    program.add(kLookup, 1, 0, 2, 0, {{0, x, 0, 1}, {5, slope, slope, slope}, {7, slope, slope, slope}});
    return program.emit(1);
  };
  const int low = looked_up(-1e30, 0), high = looked_up(1e30, 0), knot = looked_up(1, 1);
  const int unsound[] = {looked_up(infinity, 1), looked_up(-infinity, 1), looked_up(std::nan(""), 1)};
  const Records records = program.run(0, kBlockPaths);
  for (int path = 0; path < kBlockPaths; ++path) {
    expect("lookup far below", records.value(low, path), 5);
    expect("lookup far above", records.value(high, path), 7);
    expect("lookup on a knot", records.value(knot, path), 7);
    for (const int at : unsound) expect("lookup is NaN", std::isnan(records.value(at, path)), true);
  }
}

// Five terms take two slabs, and the second adds to rows that the first has just written. With one row, that
// is the shortest feedback that the linear unit meets, so a false DEPENDENCE pragma shows in co-simulation.
void linear_updates_match_a_matrix_product(int rows) {
  const int terms = 5, first = kRegisters - rows;
  const auto weight = [](int row, int term) { return term < terms ? std::sin(1.0 + row + 3 * term) / 4 : 0; };
  Quads quads;
  for (int term = 0; term < terms; term += kRank) {
    for (int row = 0; row < rows; ++row) {
      quads.push_back({{row / 256.0, weight(row, term), weight(row, term + 1), weight(row, term + 2)}});
    }
  }
  Program program;
  program.page(2);
  program.load_normals(0, terms);
  for (int term = 0; term < terms; ++term) program.emit(term);
  program.page(0);
  program.add(kTransform, first, 0, rows, terms, quads);
  program.page(0);
  program.add(kAccumulate, first, 0, rows, terms, quads);
  program.page(0);
  std::vector<std::pair<int, int>> emitted;
  for (const int row : {0, rows / 2, rows - 1}) emitted.emplace_back(row, program.emit(first + row));
  program.page(0);
  program.add(kBonds, first, 0, rows, terms, quads);
  program.page(0);
  for (const auto& row : emitted) program.emit(first + row.first);

  const Records records = program.run(0, kBlockPaths);
  for (int path = 0; path < kBlockPaths; ++path) {
    for (const auto& row : emitted) {
      double product = 0;
      for (int term = 0; term < terms; ++term) {
        product += weight(row.first, term) * records.value(term * kBlockPaths, path);
      }
      expect_rounded("linear update", records.value(row.second, path), row.first / 256.0 + 2 * product);
      expect_rounded("bond", records.value(row.second + 3 * kBlockPaths, path),
                     std::exp2(row.first / 256.0 + product));
    }
  }
}

// As many running sums as the array holds moves, so that each is read the moment that it is ready. If the
// pipeline is longer than its DEPENDENCE pragma allows for, co-simulation shows it.
void cheap_operations_overlap() {
  const int rounds = 10;
  Program program;
  program.page(0);
  program.add(kTransform, 0, 0, kPipelineMoves, 0, Quads(kPipelineMoves));
  for (int i = 0; i < rounds * kPipelineMoves; ++i) {
    const int row = i % kPipelineMoves;
    program.add(kAdd, row, row, row, 0, {{1.5, double(row), 0.5, 0}}, kPipelineMoves - 1);
  }
  for (int row = 0; row < kPipelineMoves; ++row) program.emit(row);
  const Records records = program.run(0, kBlockPaths);
  for (int i = 0; i < kPipelineMoves * kBlockPaths; ++i) {
    expect("doubling sum", records.word(0, i), i / kBlockPaths * ((1 << rounds) - 1));
  }
}

void a_full_page_of_instructions_runs() {
  Program program;
  program.page(0);
  program.add(kTransform, 0, 0, 2, 0, {{3, 0, 0, 0}, {0.5, 0, 0, 0}});
  const int additions = kPageInstructions - 2;
  for (int i = 0; i < additions; ++i) program.add(kAccumulate, 0, 1, 1, 1, {{0, double(i), 0, 0}});
  const int total = program.emit(0);
  const Records records = program.run(0, kBlockPaths);
  for (int path = 0; path < kBlockPaths; ++path) {
    expect("arithmetic series", records.value(total, path), 3 + additions * (additions - 1) / 4.0);
  }
}

// Checks each block's sums against the values emitted beside them, and returns the mean and its standard
// error.
std::pair<double, double> checked_mean(const Records& records, int sums, int values, int path_count) {
  double total = 0, total_square = 0;
  for (int first = 0; first < path_count; first += kBlockPaths) {
    const int block = first / kBlockPaths;
    const double origin = records.value(values, first);
    double distances[kReplicates] = {}, square = 0;
    for (int path = first; path < std::min(first + kBlockPaths, path_count); ++path) {
      const double value = records.value(values, path);
      distances[path % kReplicates] += value - origin;
      square += (value - origin) * (value - origin);
      total += value;
      total_square += value * value;
    }
    expect("block origin", records.word(block, sums), origin);
    for (int i = 0; i < kReplicates; ++i) {
      expect("replicate sum", records.word(block, sums + 1 + i), distances[i], 1e-12);
    }
    expect("sum of squares", records.word(block, sums + 1 + kReplicates), square, 1e-13 * square);
  }
  const double mean = total / path_count;
  return {mean, std::sqrt((total_square / path_count - mean * mean) / (path_count - 1))};
}

// Vasicek with r0 = theta = 5%, kappa 0.1 and sigma 0.05, in exact steps of a page each. Without its
// convexity the 10-year bond would be 0.607, which is far outside the tolerance.
void a_vasicek_bond_matches_its_closed_form() {
  const double theta = 0.05, kappa = 0.1, sigma = 0.05, step_years = 2, closed_form = 0.7483489126;
  const int steps = 5, path_count = 8 * kBlockPaths + 37;
  const double decay = std::exp(-kappa * step_years), duration = (1 - decay) / kappa;
  // The Cholesky factor of one step's noise in the rate and in its integral.
  const double rate_noise = sigma * std::sqrt((1 - decay * decay) / (2 * kappa));
  const double shared_noise = sigma * sigma * duration * duration / 2 / rate_noise;
  const double integral_variance =
      (sigma * sigma * (step_years - 2 * duration) + rate_noise * rate_noise) / (kappa * kappa);
  const double own_noise = std::sqrt(integral_variance - shared_noise * shared_noise);

  const int rate = 0, integral = 1, deflator = 2;  // the first two are deviations from their means
  Program program;
  for (int step = 0; step < steps; ++step) {
    program.page(1);
    if (step == 0) program.add(kTransform, rate, 0, 2, 0, Quads(2));
    program.add(kAccumulate, integral, rate, 1, 1, {{0, duration, 0, 0}});
    program.add(kAdd, rate, rate, rate, 0, {{decay, 0, 0, 0}});
    program.add(kShock, rate, 0, 2, 2, {{0, rate_noise, 0, 0}, {0, shared_noise, own_noise, 0}});
  }
  program.add(kExp, deflator, integral, integral, 0, {{-1, -theta * steps * step_years, 0, 0}});
  const int values = program.emit(deflator, 2, -1);
  program.page(0);  // so that a record spans pages
  const int sums = program.sum(deflator, 2, -1);

  const auto estimate = checked_mean(program.run(0, path_count), sums, values, path_count);
  expect("Vasicek bond, doubled, less one", estimate.first, 2 * closed_form - 1, 4 * estimate.second);
}

}  // namespace
}  // namespace bench

int main() {
  bench::Program().run(0, 0);  // as the host asks for the kernel's version and limits
  bench::threefry_gives_the_published_words();
  bench::each_normal_has_its_address();
  bench::sobol_points_form_nets();
  bench::elementwise_operations_match_the_library();
  bench::lookups_match_their_cubics(1);
  bench::lookups_match_their_cubics(hjmc::kMaxCells);
  bench::a_lookup_takes_any_argument();
  bench::linear_updates_match_a_matrix_product(1);
  bench::linear_updates_match_a_matrix_product(2);
  bench::linear_updates_match_a_matrix_product(hjmc::kPageQuads / 2);
  bench::cheap_operations_overlap();
  bench::a_full_page_of_instructions_runs();
  bench::a_vasicek_bond_matches_its_closed_form();
  return bench::verdict();
}
