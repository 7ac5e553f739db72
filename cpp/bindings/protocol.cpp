#include "bindings/engine.hpp"

namespace hotspice {
namespace {

Protocol make_protocol(Request request, const Array<double>& fields,
                       const Array<double>& temperatures, const Array<double>& durations,
                       const Array<double>& attempts, const Array<uint8_t>& snapshots, bool energy,
                       bool moment, std::shared_ptr<Neighbours> neighbours, bool events) {
  Schedule schedule{
      {}, vector_of(temperatures), vector_of(durations), vector_of(attempts), vector_of(snapshots)};
  for (py::ssize_t i = 0; i < fields.shape(0); ++i)
    schedule.fields.push_back({fields.at(i, 0), fields.at(i, 1)});
  request.record = events;
  Record record;
  record.wants_energy = energy;
  record.wants_moment = moment;
  record.neighbours = std::move(neighbours);
  return {request, std::move(schedule), std::move(record)};
}

py::tuple export_events(const Protocol& protocol, const Engine& engine) {
  std::vector<int> sites;
  std::vector<double> times;
  for (const Event& event : protocol.events()) {
    sites.push_back(event.site);
    times.push_back(event.time);
  }
  return py::make_tuple(engine.coordinates(sites), array_of(times));
}

}  // namespace

void bind_protocol(py::module_& module) {
  using namespace py::literals;
  py::class_<Protocol>(module, "Protocol")
      .def(py::init(&make_protocol), "request"_a, "fields"_a, "temperatures"_a, "durations"_a,
           "attempts"_a, "snapshots"_a, "energy"_a, "moment"_a, "neighbours"_a, "events"_a)
      .def(
          "advance",
          [](Protocol& self, Engine& engine, size_t end) {
            Slice slice;
            return self.advance(engine.simulation, end, slice);
          },
          "engine"_a, "end"_a, py::call_guard<py::gil_scoped_release>())
      .def("done", &Protocol::done)
      .def("frozen", &Protocol::frozen)
      .def(
          "record",
          [](Protocol& self, const Engine& engine) { return engine.export_record(self.record()); },
          "engine"_a)
      .def("events", export_events, "engine"_a);
}

}  // namespace hotspice
