// Compiled once per instruction set: CMake sets the flags, HJMC_KERNELS, HJMC_ISA and HJMC_VECTOR_BYTES.
#include "cpu_kernels.hpp"

#include "hinges.hpp"
#include "per_thread.hpp"

#include "calibrate.hpp"
#include "paths.hpp"

namespace hjmc::host {
namespace {

template <class RealType>
struct CpuShape {
  using Real = RealType;
  static constexpr int kTile = 512 / sizeof(Real);  // a 51-node curve then fits the first-level cache
  // A linear instruction holds its operands for this many paths, in 12 vector registers.
  static constexpr int kLinearLanes = 4 * HJMC_VECTOR_BYTES / sizeof(Real);
  static constexpr int kElementLanes = kTile;
  static constexpr int kDrawLanes = kReplicates;
  static constexpr int kSumLanes = kReplicates;
  static constexpr bool kSpecialise = true;
};

// Lets the tests reach the kernel's own mathematics.
template <class Real>
void evaluate_function(Function function, const double* arguments, double* values, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    switch (function) {
      case Function::kExp:
        values[i] = exp_plus(Real(arguments[i]), Real(0));
        break;
      case Function::kExpm1:
        values[i] = exp_plus(Real(arguments[i]), Real(-1));
        break;
      case Function::kPowerOfTwo:
        values[i] = power_of_two(Real(arguments[i]));
        break;
      case Function::kTabledPowerOfTwo:
        values[i] = tabled_power_of_two(Real(arguments[i]));
        break;
      case Function::kLog:
        values[i] = log_any(Real(arguments[i]));
        break;
      case Function::kInverseNormal:
        const uint32_t word = arguments[i] >= 0 && arguments[i] < 0x1p32 ? uint32_t(arguments[i]) : 0;
        values[i] = inverse_normal(word_centre<Real>(word), word_depth<Real>(word));
        break;
    }
  }
}

}  // namespace

const CpuKernels HJMC_KERNELS = {HJMC_ISA,
                                 run_paths<CpuShape<float>>,
                                 run_paths<CpuShape<double>>,
                                 run_calibration<kPartialSums>,
                                 evaluate_function<float>,
                                 evaluate_function<double>,
                                 hinge_moments,
                                 hinge_sums};

}  // namespace hjmc::host
