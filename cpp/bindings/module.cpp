#include <cstring>

#include "bindings/bindings.hpp"
#include "dynamics/device.hpp"
#include "simd/dispatch.hpp"
#include "support/cgroup.hpp"
#include "support/interrupt.hpp"
#include "support/memory.hpp"

namespace hotspice {
namespace {

bool same_bytes(const py::array& a, const py::array& b) {
  const bool dense = (a.flags() & b.flags() & py::array::c_style) != 0;
  return dense && a.nbytes() == b.nbytes() && std::memcmp(a.data(), b.data(), a.nbytes()) == 0;
}

/// The smallest and the largest value; NaN if any is. Quicker than NumPy on small arrays.
std::pair<double, double> extremes(const Array<double>& array) {
  const std::span<const double> values = span_of(array);
  if (values.empty()) return {0, 0};
  // An array is constant if it equals itself shifted by one item, which memcmp tests quickly.
  const bool constant =
      std::memcmp(values.data(), values.data() + 1, values.size_bytes() - sizeof(double)) == 0;
  double least = values[0];
  double most = values[0];
  for (const double value : values.first(constant ? 0 : values.size())) {
    if (std::isnan(value)) return {value, value};
    least = smaller(least, value);
    most = larger(most, value);
  }
  return {least, most};
}

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const Kernels* kernels : usable_kernels()) names.emplace_back(kernels->name);
  return names;
}

}  // namespace
}  // namespace hotspice

PYBIND11_MODULE(_core, module) {
  using namespace hotspice;
  using namespace py::literals;
  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature
  py::register_local_exception_translator([](std::exception_ptr error) {
    try {
      if (error) std::rethrow_exception(error);
    } catch (const OutOfMemory& shortage) {
      PyErr_SetString(PyExc_MemoryError, shortage.what());
    } catch (const std::bad_alloc&) {
      PyErr_SetString(PyExc_MemoryError,
                      "the simulation ran out of memory; record less, or choose a smaller size");
    }
  });

  interrupt_hook = [] {
    if (PyGILState_GetThisThreadState() == nullptr) return;  // one of our workers
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  };

  module.attr("BOLTZMANN") = kBoltzmann;
  module.def("same_bytes", same_bytes, "a"_a, "b"_a);
  module.def("extremes", extremes, "values"_a);
  module.def("instruction_sets", instruction_sets);
  module.def("instruction_set", [] { return std::string(choose_kernels().name); });
  module.def("gpu_count", gpu_count);
  module.def("cuda_obstacle", cuda_obstacle, "gpu"_a = 0);
  module.def("core_quota", [] { return cgroup_limits().cores; });
  module.def("require_memory", require_memory, "size"_a, "what"_a);
  module.def(
      "bytes_needed",
      [](int cells_x, int cells_y, int basis, bool periodic, bool in_plane, bool magnetostatic) {
        return System::bytes_needed({cells_y, cells_x, basis, periodic}, in_plane, magnetostatic);
      },
      "cells_x"_a, "cells_y"_a, "basis"_a, "periodic"_a, "in_plane"_a, "magnetostatic"_a);

  bind_access(module);
  bind_lattice(module);
  bind_topology(module);
  bind_request(module);
  bind_engine(module);
  bind_ensemble(module);
  bind_stacks(module);
  bind_protocol(module);
  bind_stimulus(module);
  bind_tempering(module);
}
