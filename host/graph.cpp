#include "graph.hpp"

#include <pybind11/numpy.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <queue>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "abi.hpp"

namespace py = pybind11;

namespace hjmc::host {
namespace {

using Numbers = py::array_t<int64_t, py::array::c_style | py::array::forcecast>;
using Table = py::array_t<double, py::array::c_style | py::array::forcecast>;

constexpr int kColumns = 11;
constexpr int kObserve = kTransform;
constexpr int kPrevious = -1;  // as an operand in a table: the node of the row before

struct Node {
  int32_t op, operands[3];
  double constants[4], date;
  int32_t parameter, detail;
};
static_assert(sizeof(Node) == 64, "nodes are hashed and compared as bytes, so they may have no padding");

uint64_t hash_of(const Node& node) {
  uint64_t words[sizeof(Node) / 8], hash = 0;
  std::memcpy(words, &node, sizeof(Node));
  for (const uint64_t word : words) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15u;
    hash ^= hash >> 29;
  }
  return hash;
}

py::tuple as_tuple(const Node& n) {
  return py::make_tuple(n.op, n.operands[0], n.operands[1], n.operands[2], n.constants[0], n.constants[1],
                        n.constants[2], n.constants[3], n.date, n.parameter, n.detail);
}

class Graph {
 public:
  size_t limit = std::numeric_limits<int32_t>::max();

  Graph() : nodes_(1, Node{kObserve, {}, {}, 0.0, -1, 0}), slots_(256, 0) {}

  size_t size() const { return nodes_.size(); }

  double date(int64_t number) const { return at(number).date; }

  py::tuple row(int64_t number) const { return as_tuple(at(number)); }

  // Each as `row` gives it, but with its parameter's value among its constants.
  py::list bound_rows(const Numbers& numbers, const Table& parameters) const {
    py::list rows;
    for (py::ssize_t i = 0; i < numbers.size(); ++i) {
      Node node = at(numbers.data()[i]);
      if (node.parameter >= 0 && node.op != kLookup) {
        node.constants[node.operands[1] != 0 ? 2 : 3] = parameters.at(node.parameter);
      }
      rows.append(as_tuple(node));
    }
    return rows;
  }

  int share(int op, int a, int b, int c, double k0, double k1, double k2, double k3, double date,
            int parameter, int detail) {
    return shared({op, {a, b, c}, {k0, k1, k2, k3}, date, parameter, detail});
  }

  int append(int op, int a, int b, int c, double k0, double k1, double k2, double k3, double date,
             int parameter, int detail) {
    return appended(completed({op, {a, b, c}, {k0, k1, k2, k3}, date, parameter, detail}));
  }

  Numbers extend(const Table& table, bool share_them) {
    if (table.ndim() != 2 || table.shape(1) != kColumns) throw std::logic_error("a table has 11 columns");
    Numbers numbers(table.shape(0));
    int64_t* made = numbers.mutable_data();
    int previous = 0;
    for (py::ssize_t i = 0; i < table.shape(0); ++i) {
      const double* r = table.data() + i * kColumns;
      Node node = {int(r[0]), {int(r[1]), int(r[2]), int(r[3])}, {r[4], r[5], r[6], r[7]}, r[8], int(r[9]),
                   int(r[10])};
      std::replace(node.operands, node.operands + 3, kPrevious, previous);
      made[i] = previous = share_them ? shared(node) : appended(completed(node));
    }
    return numbers;
  }

  Table rows(const Numbers& numbers) const {
    Table table({numbers.size(), py::ssize_t(kColumns)});
    double* r = table.mutable_data();
    for (py::ssize_t i = 0; i < numbers.size(); ++i) {
      const Node& n = at(numbers.data()[i]);
      *r++ = n.op;
      r = std::copy(n.constants, n.constants + 4, std::copy(n.operands, n.operands + 3, r));
      for (const double last : {n.date, double(n.parameter), double(n.detail)}) *r++ = last;
    }
    return table;
  }

  Numbers cone(const Numbers& roots) const {
    const std::vector<int> found = reached(roots, [](int) { return false; });
    Numbers numbers(py::ssize_t(found.size()));
    std::copy(found.begin(), found.end(), numbers.mutable_data());
    return numbers;
  }

  // Each node is copied once for each `law`, which its observables take as their detail.
  Numbers copy(const Graph& source, const Numbers& roots, int law) {
    const auto key = [law](int number) { return uint64_t(uint32_t(law)) << 32 | uint32_t(number); };
    const auto copy_of = [&](int number) { return number == 0 ? 0 : copies_.at(key(number)); };
    for (const int number : source.reached(roots, [&](int one) { return copies_.count(key(one)) > 0; })) {
      Node node = source.nodes_[size_t(number)];
      for (int32_t& operand : node.operands) operand = copy_of(operand);
      if (node.op == kObserve) node.detail = law;
      copies_.emplace(key(number), appended(node));
    }
    Numbers numbers(roots.size());
    std::transform(roots.data(), roots.data() + roots.size(), numbers.mutable_data(),
                   [&](int64_t root) { return copy_of(int(root)); });
    return numbers;
  }

 private:
  const Node& at(int64_t number) const { return nodes_.at(size_t(number)); }

  // A node is known once its operands are. Adding 0.0 turns -0.0 into the bytes of 0.0.
  Node completed(Node node) const {
    for (const int operand : node.operands) node.date = std::max(node.date, at(operand).date);
    for (double& constant : node.constants) constant += 0.0;
    return node;
  }

  int appended(const Node& node) {
    if (nodes_.size() > limit) throw std::overflow_error("the graph is full");
    nodes_.push_back(node);
    return int(nodes_.size() - 1);
  }

  int shared(const Node& given) {
    const Node node = completed(given);
    if (2 * shared_count_ >= slots_.size()) {
      std::vector<int> earlier(4 * slots_.size(), 0);
      earlier.swap(slots_);
      for (const int number : earlier) {
        if (number != 0) slot_of(nodes_[size_t(number)]) = number;
      }
    }
    int& slot = slot_of(node);
    if (slot == 0) {
      slot = appended(node);
      ++shared_count_;
    }
    return slot;
  }

  // Open addressing: the slot that holds its number, or else the empty one where that would go.
  int& slot_of(const Node& node) {
    for (uint64_t place = hash_of(node);; ++place) {
      int& slot = slots_[place & (slots_.size() - 1)];
      if (slot == 0 || std::memcmp(&nodes_[size_t(slot)], &node, sizeof(Node)) == 0) return slot;
    }
  }

  // Ascending: the roots and all that they depend on, but for node 0 and what lies behind the known ones.
  template <class Known>
  std::vector<int> reached(const Numbers& roots, Known is_known) const {
    seen_.resize(nodes_.size());
    for (py::ssize_t i = 0; i < roots.size(); ++i) at(roots.data()[i]);
    std::vector<int> found;
    const auto visit = [&](int number) {
      if (number == 0 || seen_[size_t(number)] || is_known(number)) return;
      seen_[size_t(number)] = true;
      found.push_back(number);
    };
    for (py::ssize_t i = 0; i < roots.size(); ++i) visit(int(roots.data()[i]));
    for (size_t i = 0; i < found.size(); ++i) {
      for (const int operand : nodes_[size_t(found[i])].operands) visit(operand);
    }
    for (const int number : found) seen_[size_t(number)] = false;
    std::sort(found.begin(), found.end());
    return found;
  }

  std::vector<Node> nodes_;
  std::vector<int> slots_;  // a power of two of them
  size_t shared_count_ = 0;
  std::unordered_map<uint64_t, int> copies_;
  mutable std::vector<bool> seen_;  // all false between calls
};

// A register for each of some nodes in running order, given the place from which each one's is free again.
// The register that was freed last is taken first, as it is still in the cache.
Numbers assign_registers(const Numbers& places, const Numbers& free_from) {
  using Release = std::pair<int64_t, py::ssize_t>;
  std::priority_queue<Release, std::vector<Release>, std::greater<>> releases;
  std::vector<int64_t> free;
  Numbers registers(places.size());
  int64_t *taken = registers.mutable_data(), used = 0;
  for (py::ssize_t i = 0; i < places.size(); ++i) {
    for (; !releases.empty() && releases.top().first <= places.data()[i]; releases.pop()) {
      free.push_back(taken[releases.top().second]);
    }
    if (free.empty()) free.push_back(used++);
    taken[i] = free.back();
    free.pop_back();
    releases.emplace(free_from.at(i), i);
  }
  return registers;
}

// Each node's turn is its own number. From `first` on, an operation takes that of its latest operand.
Numbers eager_turns(const Table& table, int64_t first) {
  Numbers turns(table.shape(0));
  for (py::ssize_t i = 0; i < table.shape(0); ++i) {
    const bool is_eager = i >= first && table.at(i, 0) != kObserve;
    turns.mutable_at(i) = is_eager ? 0 : i;
    for (int column = 1; is_eager && column <= 3; ++column) {
      turns.mutable_at(i) = std::max(turns.at(i), turns.at(py::ssize_t(table.at(i, column))));
    }
  }
  return turns;
}

}  // namespace

void define_graph(py::module_& module) {
  module.def("assign_registers", assign_registers);
  module.def("eager_turns", eager_turns);
  py::class_<Graph>(module, "Graph", py::module_local())
      .def(py::init<>())
      .def_readwrite("limit", &Graph::limit)
      .def("__len__", &Graph::size)
      .def("date", &Graph::date)
      .def("row", &Graph::row)
      .def("bound_rows", &Graph::bound_rows)
      .def("rows", &Graph::rows)
      .def("share", &Graph::share)
      .def("append", &Graph::append)
      .def("extend", &Graph::extend)
      .def("cone", &Graph::cone)
      .def("copy", &Graph::copy);
}

}  // namespace hjmc::host
