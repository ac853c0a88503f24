// hjmc._cpu: the kernels on this machine's vector units. `paths` and `calibrate` release the GIL; Python
// owns the threads.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cpu_kernels.hpp"
#include "graph.hpp"
#include "random.hpp"
#include "validate.hpp"

namespace py = pybind11;

namespace hjmc::host {
namespace {

template <class Element>
using Array = py::array_t<Element, py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

template <class Element>
Span<Element> span(const Array<Element>& array) {
  return {array.data(), size_t(array.size())};
}

// What this processor can run, best first.
std::vector<const CpuKernels*> supported() {
  std::vector<const CpuKernels*> found;
#ifdef HJMC_X86
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
    found.push_back(&kAvx512);
  }
  if (avx2) found.push_back(&kAvx2);
#endif
  found.push_back(&kBaseline);
  return found;
}

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const CpuKernels* kernels : supported()) names.emplace_back(kernels->name);
  return names;
}

const CpuKernels& kernels_for(const std::string& instruction_set) {
  for (const CpuKernels* kernels : supported()) {
    if (instruction_set == kernels->name) return *kernels;
  }
  throw std::invalid_argument("this processor cannot run " + instruction_set);
}

Array<double> paths(const std::string& instruction_set, bool float32, const Array<uint32_t>& code,
                    const Array<double>& constants, const Array<uint32_t>& draws, int pages, int record_words,
                    int first_block, int path_count) {
  const CpuKernels& kernels = kernels_for(instruction_set);
  check_program(span(code), span(constants), span(draws), pages, record_words);
  Array<double> out(py::ssize_t(check_launch(pages, record_words, first_block, path_count)));
  const auto run = float32 ? kernels.paths_float32 : kernels.paths_float64;
  double* words = out.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    run(code.data(), constants.data(), draws.data(), words, pages, record_words, first_block, path_count, 0);
  }
  return out;
}

void check_for_card(const Array<uint32_t>& code, const Array<double>& constants, const Array<uint32_t>& draws,
                    int pages, int record_words) {
  check_program(span(code), span(constants), span(draws), pages, record_words);
  check_pipeline(span(code), pages);
}

Array<double> calibrate(const std::string& instruction_set, const Array<double>& history,
                        const Array<double>& tables, int rows, int tenors, int factors) {
  const CpuKernels& kernels = kernels_for(instruction_set);
  Array<double> out(py::ssize_t(check_calibration(span(history), span(tables), rows, tenors, factors)));
  double* words = out.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    kernels.calibrate(history.data(), tables.data(), words, rows, tenors, factors, 0);
  }
  return out;
}

Array<double> evaluate(const std::string& instruction_set, bool float32, const std::string& name,
                       const Array<double>& arguments) {
  const std::map<std::string, Function> functions = {
      {"exp", Function::kExp},         {"expm1", Function::kExpm1},
      {"exp2", Function::kPowerOfTwo}, {"tabled_exp2", Function::kTabledPowerOfTwo},
      {"log", Function::kLog},         {"inverse_normal", Function::kInverseNormal}};
  if (functions.count(name) == 0) throw std::invalid_argument("the kernel has no function " + name);
  const CpuKernels& kernels = kernels_for(instruction_set);
  Array<double> values(arguments.size());
  const auto run = float32 ? kernels.evaluate_float32 : kernels.evaluate_float64;
  run(functions.at(name), arguments.data(), values.mutable_data(), size_t(arguments.size()));
  return values;
}

Hinges checked_hinges(const Array<double>& inputs, const Array<int64_t>& operands,
                      const Array<double>& knots) {
  const auto is_row = [&](int64_t row) { return 0 <= row && row < inputs.shape(0); };
  if (inputs.ndim() != 2 || operands.size() != 2 * knots.size() ||
      !std::all_of(operands.data(), operands.data() + operands.size(), is_row)) {
    throw std::invalid_argument("each term needs a knot, and two rows of the inputs");
  }
  return {inputs.data(), operands.data(), knots.data(), size_t(inputs.shape(1)), size_t(knots.size())};
}

struct alignas(64) CacheLine {
  double words[8];
};

std::vector<CacheLine> hinge_scratch(size_t terms, bool with_pairs) {
  const size_t rows = padded_terms(terms);
  return std::vector<CacheLine>(1 + rows * (kHingeTile / 8 + rows * with_pairs));
}

// Terms x terms: their sums of products. Each path's terms are first multiplied by its scale.
Array<double> hinge_moments(const std::string& instruction_set, const Array<double>& inputs,
                            const Array<int64_t>& operands, const Array<double>& knots,
                            const std::optional<Array<double>>& scales) {
  const Hinges hinges = checked_hinges(inputs, operands, knots);
  if (scales && size_t(scales->size()) != hinges.paths)
    throw std::invalid_argument("each path needs a scale");
  Array<double> moments({knots.size(), knots.size()});
  auto scratch = hinge_scratch(hinges.terms, true);
  kernels_for(instruction_set)
      .hinge_moments(hinges, scales ? scales->data() : nullptr, reinterpret_cast<double*>(scratch.data()),
                     moments.mutable_data());
  return moments;
}

// On each path, the sum of the terms times their weights.
Array<double> hinge_sums(const std::string& instruction_set, const Array<double>& inputs,
                         const Array<int64_t>& operands, const Array<double>& knots,
                         const Array<double>& weights) {
  const Hinges hinges = checked_hinges(inputs, operands, knots);
  if (weights.size() != knots.size()) throw std::invalid_argument("each term needs a weight");
  Array<double> totals(inputs.shape(1));
  auto scratch = hinge_scratch(hinges.terms, false);
  kernels_for(instruction_set)
      .hinge_sums(hinges, weights.data(), reinterpret_cast<double*>(scratch.data()), totals.mutable_data());
  return totals;
}

std::array<uint32_t, 4> threefry_words(std::array<uint32_t, 4> counter, std::array<uint32_t, 4> key) {
  const Words x =
      threefry({counter[0], counter[1], counter[2], counter[3]}, {key[0], key[1], key[2], key[3]});
  return {x.a, x.b, x.c, x.d};
}

void raise_input_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const std::invalid_argument& error) {
    py::set_error(py::module_::import("hjmc._errors").attr("InputError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_cpu, module) {
  py::register_local_exception_translator(raise_input_error);
  module.def("instruction_sets", instruction_sets);
  module.def("paths", paths);
  module.def("check_for_card", check_for_card);
  module.def("calibrate", calibrate);
  module.def("evaluate", evaluate);
  module.def("hinge_moments", hinge_moments);
  module.def("hinge_sums", hinge_sums);
  module.def("threefry", threefry_words);
  define_graph(module);
}

}  // namespace hjmc::host
