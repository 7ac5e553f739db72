#include "bindings/arrays.hpp"
#include "protocols/ensemble.hpp"
#include "protocols/protocol_set.hpp"

namespace hotspice {
namespace {

/// A protocol on an engine, or on the members of an ensemble that has the engine as its model.
/// Python keeps those alive.
struct BoundProtocol {
  BoundProtocol(Engine& engine, Ensemble* ensemble, const Protocol& protocol)
      : engine(engine),
        sample(engine),
        set(engine, ensemble != nullptr ? ensemble->samples() : std::vector<Sample*>{&sample},
            protocol) {}

  Engine& engine;
  EngineSample sample;
  ProtocolSet set;
};

std::shared_ptr<Schedule> make_schedule(
    const Array<double>& magnitudes, const Array<double>& angles, const Array<double>& temperatures,
    const Array<double>& scales, const Array<double>& resolutions, const Array<double>& durations,
    const Array<double>& steps, const Array<uint8_t>& snapshots, bool averages_moment,
    const Value& field_pattern, const Value& angle_pattern) {
  return std::make_shared<Schedule>(
      Schedule{vector_of(durations), vector_of(steps), vector_of(snapshots), vector_of(magnitudes),
               vector_of(angles), vector_of(temperatures), vector_of(scales),
               vector_of(resolutions), averages_moment, field_pattern, angle_pattern});
}

std::unique_ptr<BoundProtocol> make_protocol(Engine& engine, Ensemble* ensemble,
                                             const RunOptions& options,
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
  return std::make_unique<BoundProtocol>(engine, ensemble,
                                         Protocol(request, std::move(schedule), std::move(record)));
}

/// Every array has a row per sample. Rows are filled up with NaN or 0, and those of events with -1.
py::dict export_protocol(BoundProtocol& self) {
  const std::vector<Protocol>& protocols = self.set.protocols();
  const Grid& grid = self.engine.grid();
  std::vector<const Record*> records;
  std::vector<int64_t> done;
  for (const Protocol& protocol : protocols) {
    records.push_back(&protocol.record());
    done.push_back(static_cast<int64_t>(protocol.done()));
  }
  const auto of_events = [&](auto value_of, auto blank) {
    const auto column = [&](const Protocol& protocol) {
      std::vector<decltype(blank)> values;
      values.reserve(protocol.events().size());
      for (const Event& event : protocol.events()) values.push_back(std::invoke(value_of, event));
      return values;
    };
    return stacked(protocols, column, blank);
  };
  py::dict columns = columns_of(grid, records);
  columns["done"] = array_of(done);
  columns["elapsed"] = stacked(protocols, &Protocol::elapsed, kNaN);
  columns["reached_time"] = stacked(protocols, &Protocol::reached_time, false);
  columns["averaged_moment"] = stacked(protocols, &Protocol::averaged_moments, kNaN);
  columns["event_iy"] = of_events(
      [&](const Event& event) { return grid.indices[event.site] / grid.columns; }, int64_t{-1});
  columns["event_ix"] = of_events(
      [&](const Event& event) { return grid.indices[event.site] % grid.columns; }, int64_t{-1});
  columns["event_t"] = of_events(&Event::time, kNaN);
  columns["event_elapsed"] = of_events(&Event::elapsed, kNaN);
  columns["event_step"] = stacked(protocols, &Protocol::event_points, int64_t{-1});
  return columns;
}

}  // namespace

void bind_protocol(py::module_& module) {
  using namespace py::literals;
  py::class_<Schedule, std::shared_ptr<Schedule>>(module, "Schedule")
      .def(py::init(&make_schedule), "magnitudes"_a, "angles"_a, "temperatures"_a, "scales"_a,
           "resolutions"_a, "durations"_a, "steps"_a, "snapshots"_a, "averages_moment"_a,
           "field_pattern"_a = 1.0, "angle_pattern"_a = 0.0);
  py::class_<BoundProtocol>(module, "Protocol")
      .def(py::init(&make_protocol), "engine"_a, "members"_a, "options"_a, "schedule"_a,
           "energy"_a = false, "moment"_a = false, "neighbours"_a = py::none(),
           "weights"_a = py::list(), "events"_a = false, py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>())
      .def(
          "advance", [](BoundProtocol& self, size_t end) { return self.set.advance(end); }, "end"_a,
          Unlocked())
      .def("close", [](BoundProtocol& self) { self.set.close(); })
      .def(
          "set_options",
          [](BoundProtocol& self, const RunOptions& options) {
            for (Protocol& protocol : self.set.protocols())
              protocol.set_request(self.engine.accept(options));
          },
          "options"_a)
      .def("done", [](BoundProtocol& self) { return self.set.most_done(); })
      .def("mean_done", [](BoundProtocol& self) { return self.set.mean_done(); })
      .def("frozen",
           [](BoundProtocol& self) {
             size_t most = 0;
             for (const Protocol& protocol : self.set.protocols())
               most = std::max(most, protocol.frozen());
             return most;
           })
      .def("record", export_protocol);
}

}  // namespace hotspice
