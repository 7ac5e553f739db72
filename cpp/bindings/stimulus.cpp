#include "protocols/stimulus.hpp"

#include "bindings/arrays.hpp"

namespace hotspice {
namespace {

/// `table` is [stage][magnitude, angle, pattern].
Stimulus make_stimulus(Engine& engine, const RunOptions& options, double duration, double steps,
                       const Array<double>& table, std::vector<size_t> ends,
                       std::vector<Value> patterns, const Array<int>& term_sites,
                       const Array<int>& term_nodes, const Array<double>& weights, size_t nodes) {
  if (table.ndim() != 2 || table.shape(1) != 3 || term_sites.size() != weights.size() ||
      term_nodes.size() != weights.size()) {
    throw std::invalid_argument("the arrays of a stimulus have the wrong shapes");
  }
  std::vector<Stage> stages;
  for (const double* row = table.data(); row < table.data() + table.size(); row += 3) {
    stages.push_back({row[0], row[1], static_cast<int>(row[2])});
  }
  std::vector<ReadoutTerm> readout(weights.size());
  for (size_t i = 0; i < readout.size(); ++i) {
    readout[i] = {engine.lattice().renumbered(term_sites.data()[i]), term_nodes.data()[i],
                  weights.data()[i]};
  }
  return {engine,
          engine.accept(options, duration, steps),
          std::move(stages),
          std::move(ends),
          std::move(patterns),
          std::move(readout),
          nodes};
}

}  // namespace

void bind_stimulus(py::module_& module) {
  using namespace py::literals;
  py::class_<Stimulus>(module, "Stimulus")
      .def(py::init(&make_stimulus), "engine"_a, "options"_a, "duration"_a, "steps"_a, "table"_a,
           "ends"_a, "patterns"_a, "term_sites"_a, "term_nodes"_a, "weights"_a, "nodes"_a,
           py::keep_alive<1, 2>())
      .def(
          "advance",
          [](Stimulus& self) {
            Slice slice;
            return self.advance(slice);
          },
          Unlocked())
      .def_property_readonly("stages_done", &Stimulus::stages_done)
      .def_property_readonly("inputs_done", &Stimulus::inputs_done)
      .def_property_readonly("frozen", &Stimulus::frozen)
      .def_property_readonly("cut_short", &Stimulus::cut_short)
      .def_property_readonly("switches", &Stimulus::switches)
      .def("readouts", [](const Stimulus& self) { return array_of(self.readouts()); });
}

}  // namespace hotspice
