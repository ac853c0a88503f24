// The table of operations that tracing records. A book has hundreds of thousands, so sharing them, walking
// them and copying them are done here. python/hjmc/_ir/graph.py says what the columns mean.
#pragma once

#include <pybind11/pybind11.h>

namespace hjmc::host {

void define_graph(pybind11::module_& module);

}  // namespace hjmc::host
