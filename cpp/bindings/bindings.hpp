// The private extension module. The Python layer checks users' input and holds the lock.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <vector>

#include "lattice/site.hpp"
#include "support/slice.hpp"

namespace hotspice {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> span_of(const Array<T>& array) {
  return {array.data(), static_cast<size_t>(array.size())};
}

template <class T>
std::vector<T> vector_of(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class Vector>
auto array_of(const Vector& values) {
  return Array<typename Vector::value_type>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// The bonds as rows of (from, dy, dx, to).
inline Array<int64_t> rows_of(const std::vector<Bond>& bonds) {
  Array<int64_t> rows({static_cast<py::ssize_t>(bonds.size()), py::ssize_t{4}});
  int64_t* out = rows.mutable_data();
  for (const Bond& bond : bonds) {
    for (const int part : {bond.from, bond.dy, bond.dx, bond.to}) *out++ = part;
  }
  return rows;
}

/// Calls advance(slice) without the GIL until it returns true, and lets Ctrl-C through in between.
/// There it also calls pause(), with the GIL.
template <class Advance, class Pause = void (*)()>
void run_interruptibly(const Advance& advance, const Pause& pause = [] {}) {
  while (true) {
    {
      const py::gil_scoped_release release;
      Slice slice;
      if (advance(slice)) return;
    }
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    pause();
  }
}

void bind_access(py::module_& module);
void bind_lattice(py::module_& module);
void bind_topology(py::module_& module);
void bind_request(py::module_& module);
void bind_engine(py::module_& module);
void bind_ensemble(py::module_& module);
void bind_stacks(py::module_& module);
void bind_protocol(py::module_& module);
void bind_stimulus(py::module_& module);
void bind_tempering(py::module_& module);

}  // namespace hotspice
