#include "protocols/protocol.hpp"

#include "bindings/arrays.hpp"

namespace hotspice {
namespace {

/// A protocol with the engine that it runs on, which Python keeps alive.
struct BoundProtocol {
  BoundProtocol(Engine& engine, Protocol protocol)
      : engine(engine), sample(engine), protocol(std::move(protocol)) {}

  Engine& engine;
  EngineSample sample;
  Protocol protocol;
};

std::shared_ptr<Schedule> make_schedule(
    const Array<double>& magnitudes, const Array<double>& angles, const Array<double>& temperatures,
    const Array<double>& scales, const Array<double>& resolutions, const Array<double>& durations,
    const Array<double>& steps, const Array<uint8_t>& snapshots, bool averages_moment) {
  return std::make_shared<Schedule>(
      Schedule{vector_of(durations), vector_of(steps), vector_of(snapshots), vector_of(magnitudes),
               vector_of(angles), vector_of(temperatures), vector_of(scales),
               vector_of(resolutions), averages_moment});
}

std::unique_ptr<BoundProtocol> make_protocol(Engine& engine, const RunOptions& options,
                                             std::shared_ptr<Schedule> schedule, bool energy,
                                             bool moment, std::shared_ptr<Neighbours> neighbours,
                                             const Array<double>& weights, bool events) {
  Request request = engine.accept(options);
  request.record = events;
  Record record;
  record.wants_energy = energy;
  record.wants_moment = moment;
  record.neighbours = std::move(neighbours);
  record.weights = weights_of(engine, weights);
  return std::make_unique<BoundProtocol>(engine,
                                         Protocol(request, std::move(schedule), std::move(record)));
}

py::dict export_protocol(BoundProtocol& self) {
  const std::vector<Event>& events = self.protocol.events();
  const auto column = [&](double Event::* member) {
    Array<double> values(static_cast<py::ssize_t>(events.size()));
    std::transform(events.begin(), events.end(), values.mutable_data(), std::mem_fn(member));
    return values;
  };
  py::dict columns = columns_of(self.engine.grid(), self.protocol.record());
  columns["elapsed"] = array_of(self.protocol.elapsed());
  columns["reached_time"] = array_of(self.protocol.reached_time());
  columns["averaged_moment"] = array_of(self.protocol.averaged_moments());
  columns["event_places"] = places_of(self.engine.grid(), events, &Event::site);
  columns["event_t"] = column(&Event::time);
  columns["event_elapsed"] = column(&Event::elapsed);
  columns["event_step"] = array_of(self.protocol.event_points());
  return columns;
}

}  // namespace

void bind_protocol(py::module_& module) {
  using namespace py::literals;
  py::class_<Schedule, std::shared_ptr<Schedule>>(module, "Schedule")
      .def(py::init(&make_schedule), "magnitudes"_a, "angles"_a, "temperatures"_a, "scales"_a,
           "resolutions"_a, "durations"_a, "steps"_a, "snapshots"_a, "averages_moment"_a);
  py::class_<BoundProtocol>(module, "Protocol")
      .def(py::init(&make_protocol), "engine"_a, "options"_a, "schedule"_a, "energy"_a, "moment"_a,
           "neighbours"_a, "weights"_a, "events"_a, py::keep_alive<1, 2>())
      .def(
          "advance",
          [](BoundProtocol& self, size_t end) {
            Slice slice;
            return self.protocol.advance(self.sample, end, slice);
          },
          "end"_a, Unlocked())
      .def(
          "set_options",
          [](BoundProtocol& self, const RunOptions& options) {
            self.protocol.set_request(self.engine.accept(options));
          },
          "options"_a)
      .def("done", [](BoundProtocol& self) { return self.protocol.done(); })
      .def("frozen", [](BoundProtocol& self) { return self.protocol.frozen(); })
      .def("record", export_protocol);
}

}  // namespace hotspice
