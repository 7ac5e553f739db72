#include "protocols/tempering.hpp"

#include "bindings/arrays.hpp"

namespace hotspice {
namespace {

std::unique_ptr<Tempering> make_tempering(Engine& engine, std::vector<double> temperatures,
                                          const RunOptions& options, double steps, double loops,
                                          std::shared_ptr<Neighbours> neighbours,
                                          const Array<double>& weights, int64_t snapshot_every,
                                          std::vector<double> scales) {
  Request sampler = engine.accept(options, kInfinity, steps);
  sampler.timed = false;  // Replicas have no clock, and an endless wait would stop one.
  std::vector<Request> moves{sampler};
  if (loops > 0) moves.push_back({.method = Method::kLoops, .updates = loops});
  Record wanted;
  wanted.wants_moment = true;
  wanted.neighbours = std::move(neighbours);
  wanted.weights = weights_of(engine, weights);
  return std::make_unique<Tempering>(engine.simulation(), std::move(temperatures), std::move(moves),
                                     wanted, snapshot_every, std::move(scales));
}

}  // namespace

void bind_tempering(py::module_& module) {
  using namespace py::literals;
  py::class_<Tempering>(module, "Tempering")
      .def(py::init(&make_tempering), "engine"_a, "temperatures"_a, "options"_a, "steps"_a,
           "loops"_a, "neighbours"_a, "weights"_a, "snapshot_every"_a, "scales"_a)
      .def(
          "advance",
          [](Tempering& self, int64_t end) {
            Slice slice;
            return self.advance(end, slice);
          },
          "end"_a, py::call_guard<py::gil_scoped_release>())
      .def("restart_records", &Tempering::restart_records)
      .def("rounds", &Tempering::rounds)
      .def("round_trips", &Tempering::round_trips)
      .def("lowest_energy", &Tempering::lowest_energy)
      .def(
          "lowest_spins",
          [](const Tempering& self, const Engine& engine) {
            return grid_of<int8_t>(engine.grid(), self.lowest_spins().data());
          },
          "engine"_a)
      .def("swaps_tried", &Tempering::swaps_tried)
      .def("swaps_made", &Tempering::swaps_made)
      .def(
          "record",
          [](Tempering& self, const Engine& engine) {
            std::vector<const Record*> records;
            for (const Record& record : self.records()) records.push_back(&record);
            return columns_of(engine.grid(), records);
          },
          "engine"_a)
      .def(
          "spins",
          [](Tempering& self, const Engine& engine, size_t rung) {
            return grid_of<int8_t>(engine.grid(), self.spins_at(rung).data());
          },
          "engine"_a, "rung"_a);
}

}  // namespace hotspice
