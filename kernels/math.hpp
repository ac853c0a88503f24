// Branch-free exp, log and inverse normal, so that one source both pipelines and vectorises.
// The coefficients come from tools/fit_coefficients.py.
#pragma once

#include <math.h>

#include "portable.hpp"

namespace hjmc {

template <class To, class From>
HJMC_INLINE To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From), "a bit cast keeps the width");
  union {  // the reinterpretation that HLS, GCC and Clang all support
    From from;
    To to;
  } both = {from};
  return both.to;
}

template <class Real, int N>
HJMC_INLINE Real horner(Real x, const Real (&highest_first)[N]) {
  Real sum = highest_first[0];
horner_terms:
  for (int i = 1; i < N; ++i) {
#pragma HLS UNROLL
    sum = sum * x + highest_first[i];
  }
  return sum;
}

template <class Real>
struct Cubic {
  Real c0, c1, c2, c3;
};

template <class Real>
HJMC_INLINE Real value_at(Cubic<Real> cubic, Real u) {
  return cubic.c0 + u * (cubic.c1 + u * (cubic.c2 + u * cubic.c3));
}

// exp_tail(r) = (exp(r) - 1 - r) / r^2. log_tail(s^2) = (log((1 + s) / (1 - s)) / s - 2) / s^2.
// normal_ratio(w) = z / x, where x = erf(z / sqrt(2)) and w = -log(1 - x^2).
template <class Real>
struct Format;

template <>
struct Format<float> {
  using Bits = uint32_t;
  static constexpr int kMantissaBits = 23;
  static constexpr Bits kBias = 127;
  static constexpr float kLn2High = 0.693359375f;
  static constexpr float kLn2Low = -2.12194440e-4f;
};

template <>
struct Format<double> {
  using Bits = uint64_t;
  static constexpr int kMantissaBits = 52;
  static constexpr Bits kBias = 1023;
  static constexpr double kLn2High = 6.93147180369123816490e-01;
  static constexpr double kLn2Low = 1.90821492927058770002e-10;
};

// exp_tail with its last three steps of Horner's rule still to take. A card shares those with lookups.
HJMC_INLINE Cubic<float> exp_cubic(float r) {
  const float c[] = {0.00138938315f, 0.00836312576f};
  return {0.499999994f, 0.166665775f, 0.0416669427f, horner(r, c)};
}

HJMC_INLINE Cubic<double> exp_cubic(double r) {
  const double c[] = {2.5063341564076658e-08, 2.7620024539571695e-07, 2.7557368517088595e-06,
                      2.4801521445661873e-05, 0.00019841269772982644, 0.0013888888917104204,
                      0.008333333333360084};
  return {0.5000000000000001, 0.1666666666666664, 0.041666666666624386, horner(r, c)};
}

template <class Real>
HJMC_INLINE Real exp_tail(Real r) {
  return value_at(exp_cubic(r), r);
}

HJMC_INLINE float log_tail(float square) {
  const float c[] = {0.295794630f, 0.399887948f, 0.666666850f};
  return horner(square, c);
}

HJMC_INLINE double log_tail(double square) {
  const double c[] = {0.14616232142260233, 0.15331740796215299, 0.18182888490204502, 0.22222211144476184,
                      0.285714286259088,   0.3999999999989967,  0.666666666666667};
  return horner(square, c);
}

HJMC_INLINE float normal_ratio(float w) {
  const float above[] = {2.92650276e-05f, 0.000995903704f, 0.0118513247f,
                         0.0897095373f,   0.452047682f,    1.25331427f};
  const float below[] = {1.00829210e-06f, 0.000169470968f, 0.00226997675f,
                         0.0326475396f,   0.0988850676f,   1.0f};
  return horner(w, above) / horner(w, below);
}

HJMC_INLINE double normal_ratio(double w) {
  const double above[] = {2.7679562111093976e-11, 5.2297736353597785e-09, 1.3383600919323258e-07,
                          2.647184919996832e-06,  3.941661857852101e-05,  0.00044628728524886117,
                          0.0038992320925668924,  0.026439444176946367,   0.13528106612885332,
                          0.48585862537105395,    1.2533141373154522};
  const double below[] = {4.488194740247522e-13,
                          3.6314048411289324e-10,
                          2.332423796128766e-08,
                          3.8277238414684174e-07,
                          9.042877288399948e-06,
                          8.299620243312612e-05,
                          0.001243038483820094,
                          0.005870084660392144,
                          0.06195664259313298,
                          0.12585970811415495,
                          1.0};
  return horner(w, above) / horner(w, below);
}

template <class Real>
constexpr typename Format<Real>::Bits kInfinityBits =
    (2 * Format<Real>::kBias + 1) << Format<Real>::kMantissaBits;

template <class Real>
HJMC_INLINE Real not_a_number() {
  return bit_cast<Real>(kInfinityBits<Real> | kInfinityBits<Real> >> 1);
}

// These two look at the bits, which takes a card no floating-point operator.
template <class Real>
HJMC_INLINE bool is_finite(Real x) {
  return (bit_cast<typename Format<Real>::Bits>(x) & kInfinityBits<Real>) != kInfinityBits<Real>;
}

template <class Real>
HJMC_INLINE bool is_zero(Real x) {
  return bit_cast<typename Format<Real>::Bits>(x) << 1 == 0;
}

// Adding this rounds to a whole number and leaves it, biased as an exponent, in the low bits.
template <class Real>
constexpr Real kRounder =
    Real((typename Format<Real>::Bits(3) << (Format<Real>::kMantissaBits - 1)) + Format<Real>::kBias);

// Range reduction: exp(x) = scale * exp(r), where scale is a power of two and |r| <= log(2) / 2.
template <class Real>
struct Reduced {
  Real scale, r;
};

template <class Real>
HJMC_INLINE Reduced<Real> reduce_exp(Real x) {
  using F = Format<Real>;
  using Bits = typename F::Bits;
  constexpr Real kLn2 = Real(0.6931471805599453);
  constexpr Real kLowest = -Real(F::kBias) * kLn2;
  constexpr Real kHighest = Real(F::kBias + 1) * kLn2;
  x = x < kLowest ? kLowest : x;
  x = x > kHighest ? kHighest : x;
  const Real rounded = x * Real(1.4426950408889634) + kRounder<Real>;
  const Real octaves = rounded - kRounder<Real>;
  const Real r = (x - octaves * F::kLn2High) - octaves * F::kLn2Low;
  return {bit_cast<Real>(Bits(bit_cast<Bits>(rounded) << F::kMantissaBits)), r};
}

template <class Real>
HJMC_INLINE Real finish_exp(Reduced<Real> x, Real tail, Real addend) {
  return x.scale * (x.r * x.r * tail + x.r) + (x.scale + addend);
}

// exp(x) + addend. Underflows to the addend. NaN gives NaN, and x above 88.3 (709.4 in float64) is not
// finite.
template <class Real>
HJMC_INLINE Real exp_plus(Real x, Real addend) {
  const Reduced<Real> reduced = reduce_exp(x);
  return finish_exp(reduced, exp_tail(reduced.r), addend);
}

// 2^x, with the same range. In base 2, the whole part comes off exactly.
template <class Real>
HJMC_INLINE Real power_of_two(Real x) {
  using F = Format<Real>;
  using Bits = typename F::Bits;
  x = x < -Real(F::kBias) ? -Real(F::kBias) : x;
  x = x > Real(F::kBias + 1) ? Real(F::kBias + 1) : x;
  const Real rounded = x + kRounder<Real>;
  const Real r = (x - (rounded - kRounder<Real>)) * Real(0.6931471805599453);
  const Real scale = bit_cast<Real>(Bits(bit_cast<Bits>(rounded) << F::kMantissaBits));
  return scale * ((exp_tail(r) * r + 1) * r + 1);
}

// log(x / 2^lift) for a positive, normal x.
template <class Real>
HJMC_INLINE Real log_positive(Real x, Real lift = 0) {
  using F = Format<Real>;
  using Bits = typename F::Bits;
  constexpr Real kUnitUlp = Real(Bits(1) << F::kMantissaBits);
  const Bits one = bit_cast<Bits>(Real(1));
  const Bits bits = bit_cast<Bits>(x);
  // Split x as 2^octaves * m, with m in [sqrt(1/2), sqrt(2)).
  const Bits exponent = (bits + (one - bit_cast<Bits>(Real(0.7071067811865476)))) >> F::kMantissaBits;
  const Real m = bit_cast<Real>(Bits(bits - (exponent << F::kMantissaBits) + one));
  const Real octaves =
      bit_cast<Real>(Bits(bit_cast<Bits>(kUnitUlp) | exponent)) - (kUnitUlp + Real(F::kBias) + lift);
  const Real s = (m - 1) / (m + 1);
  return s * (s * s * log_tail(s * s) + 2) + octaves * Real(0.6931471805599453);
}

// As the C library's: minus infinity at zero, and NaN below it.
template <class Real>
HJMC_INLINE Real log_any(Real x) {
  using F = Format<Real>;
  using Bits = typename F::Bits;
  constexpr Bits kUnit = Bits(1) << F::kMantissaBits;
  const bool subnormal = x < bit_cast<Real>(kUnit);
  const Real value = log_positive(subnormal ? x * Real(kUnit) : x, Real(subnormal ? F::kMantissaBits : 0));
  const Real infinity = bit_cast<Real>(kInfinityBits<Real>);
  return x > 0 ? (x < infinity ? value : x) : x == 0 ? -infinity : not_a_number<Real>();
}

// One instruction on a CPU, and one operator on a card.
HJMC_INLINE float square_root(float x) { return sqrtf(x); }
HJMC_INLINE double square_root(double x) { return sqrt(x); }

// A word stands for the probability p = (word + 1/2) / 2^32, whose quantile reaches 6.3 standard deviations.
// The next two come straight from the integer, so that neither the centre nor a tail loses digits.
constexpr double kWordStep = 1.0 / 2147483648.0;

// 2 p - 1.
template <class Real>
HJMC_INLINE Real word_centre(uint32_t word) {
  return Real(int32_t(word ^ 0x80000000u)) * Real(kWordStep) + Real(kWordStep / 2);
}

// -log(4 p (1 - p)).
template <class Real>
HJMC_INLINE Real word_depth(uint32_t word) {
  const Real tails = Real(int32_t(word ^ (0u - (word >> 31)))) * Real(kWordStep) + Real(kWordStep / 2);
  return -log_positive(tails * (2 - tails));
}

template <class Real>
HJMC_INLINE Real inverse_normal(Real centre, Real depth) {
  return centre * normal_ratio(depth);
}

}  // namespace hjmc
