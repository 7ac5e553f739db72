#include "bindings/engine.hpp"

#include <algorithm>
#include <optional>

#include "dynamics/selection.hpp"
#include "field/energies.hpp"
#include "simd/dispatch.hpp"

namespace hotspice {

Engine::Engine(std::shared_ptr<Lattice> lattice, const Array<int>& grid_indices,
               std::pair<int, int> shape, uint64_t seed, int threads)
    : simulation(System(std::move(lattice), choose_kernels(), threads), seed),
      grid_indices_(vector_of(grid_indices)),
      rows_(shape.first),
      columns_(shape.second) {
  const auto outside = [&](int index) { return index >= int64_t{rows_} * columns_; };
  if (grid_indices_.size() != simulation.parameters().spins().size() ||
      std::any_of(grid_indices_.begin(), grid_indices_.end(), outside)) {
    throw std::invalid_argument("expected a grid index for each site");
  }
}

void Engine::check_shape(const py::array& grid) const {
  if (grid.ndim() != 2 || grid.shape(0) != rows_ || grid.shape(1) != columns_) {
    throw std::invalid_argument("expected an array of the grid's shape");
  }
}

std::vector<double> Engine::gather(const Array<double>& grid) {
  check_shape(grid);
  const auto& spins = simulation.parameters().spins();
  const auto first =
      std::find_if(spins.begin(), spins.end(), [](int8_t spin) { return spin != 0; });
  const double* cells = grid.data();
  const double usual = first == spins.end() ? 0 : cells[grid_indices_[first - spins.begin()]];
  std::vector<double> values(spins.size());
  bool uniform = true;
  for (size_t site = 0; site < values.size(); ++site) {
    values[site] = spins[site] != 0 ? cells[grid_indices_[site]] : usual;
    uniform = uniform && values[site] == usual;
  }
  if (uniform) values.resize(1);
  return values;
}

Array<int64_t> Engine::coordinates(const std::vector<int>& sites) const {
  const auto count = static_cast<py::ssize_t>(sites.size());
  Array<int64_t> result({py::ssize_t{2}, count});
  int64_t* out = result.mutable_data();
  for (py::ssize_t i = 0; i < count; ++i) {
    out[i] = grid_indices_[sites[i]] / columns_;
    out[count + i] = grid_indices_[sites[i]] % columns_;
  }
  return result;
}

void Engine::set_spins(const Array<int8_t>& grid) {
  check_shape(grid);
  const int8_t* cells = grid.data();
  std::vector<int8_t> spins(grid_indices_.size());
  std::transform(grid_indices_.begin(), grid_indices_.end(), spins.begin(),
                 [cells](int index) { return index < 0 ? int8_t{0} : cells[index]; });
  simulation.set_spins(spins);
}

py::dict Engine::export_record(const Record& record) const {
  using namespace py::literals;
  const auto snapshots = static_cast<py::ssize_t>(record.snapshots.size() / grid_indices_.size());
  return py::dict("t"_a = array_of(record.time), "m_x"_a = array_of(record.magnetisation_x),
                  "m_y"_a = array_of(record.magnetisation_y), "E_tot"_a = array_of(record.energy),
                  "net_moment"_a = array_of(record.net_moment),
                  "correlation_NN"_a = array_of(record.correlation),
                  "attempts"_a = array_of(record.attempts),
                  "switches"_a = array_of(record.switches),
                  "snapshots"_a = scatter<int8_t>(record.snapshots.data(), snapshots));
}

namespace {

using EngineClass = py::class_<Engine>;
using Unlocked = py::call_guard<py::gil_scoped_release>;
using namespace py::literals;

/// Binds `name` to apply(engine, values) for a number or a grid.
template <class Apply>
void def_setter(EngineClass& binding, const char* name, Apply apply) {
  binding.def(
      name, [apply](Engine& self, double value) { apply(self.simulation, {&value, 1}); },
      "value"_a.noconvert());
  binding.def(
      name,
      [apply](Engine& self, const Array<double>& grid) {
        apply(self.simulation, self.gather(grid));
      },
      "value"_a);
}

void bind_parameters(EngineClass& binding) {
  using Values = std::span<const double>;
  def_setter(binding, "set_moment", [](Simulation& s, Values v) { s.parameters().set_moment(v); });
  def_setter(binding, "set_anisotropy",
             [](Simulation& s, Values v) { s.parameters().set_anisotropy(v); });
  def_setter(binding, "set_temperature",
             [](Simulation& s, Values v) { s.parameters().set_temperature(v); });
  def_setter(binding, "set_field_along",
             [](Simulation& s, Values v) { s.parameters().set_applied(kAlong, v); });
  def_setter(binding, "set_field_across",
             [](Simulation& s, Values v) { s.parameters().set_applied(kAcross, v); });
  def_setter(binding, "set_custom_along",
             [](Simulation& s, Values v) { s.parameters().set_custom(kAlong, v); });
  def_setter(binding, "set_custom_across",
             [](Simulation& s, Values v) { s.parameters().set_custom(kAcross, v); });
  def_setter(binding, "set_switching_field",
             [](Simulation& s, Values v) { s.descent().set_switching_fields(v); });
  binding
      .def(
          "set_field",
          [](Engine& self, double x, double y) {
            self.simulation.parameters().set_applied({x, y});
          },
          "x"_a, "y"_a)
      .def(
          "set_pair_models",
          [](Engine& self, std::vector<PairModel> models) {
            self.simulation.parameters().set_pair_models(std::move(models));
          },
          "models"_a, Unlocked())
      .def(
          "set_neighbours",
          [](Engine& self, std::shared_ptr<Neighbours> neighbours) {
            self.simulation.parameters().set_neighbours(std::move(neighbours));
          },
          "neighbours"_a)
      .def(
          "set_exchange",
          [](Engine& self, double strength) {
            self.simulation.parameters().set_exchange(strength);
          },
          "strength"_a)
      .def(
          "set_barrier_model",
          [](Engine& self, bool parabolic, VanishedBarrier vanished, double rho) {
            self.simulation.parameters().set_barrier_model({parabolic, vanished, rho});
          },
          "parabolic"_a, "vanished"_a, "rho"_a)
      .def(
          "set_vertices",
          [](Engine& self, const Array<int>& heads, const Array<int>& tails) {
            self.simulation.loops().set_vertices(span_of(heads), span_of(tails));
          },
          "heads"_a, "tails"_a)
      .def(
          "set_path", [](Engine& self, Path path) { self.simulation.parameters().set_path(path); },
          "path"_a)
      .def(
          "set_threads",
          [](Engine& self, int threads) { self.simulation.parameters().set_threads(threads); },
          "threads"_a)
      .def(
          "set_gpu",
          [](Engine& self, std::optional<int> gpu) {
            self.simulation.set_device(gpu ? make_cuda_device(*gpu) : nullptr);
          },
          "gpu"_a)
      .def(
          "set_hook",
          [](Engine& self, const std::optional<py::function>& hook) {
            if (!hook) return self.simulation.set_hook(nullptr);
            self.simulation.set_hook([&self, call = *hook](int site) {
              const py::gil_scoped_acquire acquire;
              call(self.grid_index(site));
            });
          },
          "hook"_a);
}

/// Lets fill(system, values) work without the GIL, and returns the values as a grid.
template <class Fill>
Array<double> read_grid(Engine& engine, const Fill& fill) {
  std::vector<double> values(engine.simulation.parameters().extent().sites());
  {
    const py::gil_scoped_release release;
    fill(engine.simulation.system(), values);
  }
  return engine.scatter<double>(values.data());
}

template <class T>
void def_clock(EngineClass& binding, const char* name, T Clock::* member) {
  binding.def_property(
      name, [member](Engine& self) { return self.simulation.clock().*member; },
      [member](Engine& self, T value) { self.simulation.clock().*member = value; });
}

void bind_state(EngineClass& binding) {
  def_clock(binding, "step", &Clock::step);
  def_clock(binding, "time", &Clock::time);
  def_clock(binding, "attempts", &Clock::attempts);
  def_clock(binding, "switches", &Clock::switches);
  using BatchTuple = std::tuple<uint64_t, int, int, int, double>;
  binding.def_property(
      "timed_batch",
      [](Engine& self) {
        const TimedBatch& batch = self.simulation.clock().batch;
        return BatchTuple{batch.step, batch.side_y, batch.side_x, batch.turn, batch.length_left};
      },
      [](Engine& self, const BatchTuple& values) {
        const auto& [step, side_y, side_x, turn, length_left] = values;
        if (std::min({side_y, side_x, turn}) < 0 || (side_y > 0 && side_x == 0) ||
            !(length_left >= 0 && length_left < kInfinity)) {
          throw std::invalid_argument("timed_batch is out of range");
        }
        self.simulation.clock().batch = {step, side_y, side_x, turn, length_left};
      });
  binding.def(
      "reseed", [](Engine& self, uint64_t seed) { self.simulation.reseed(seed); }, "seed"_a);
  binding.def("set_spins", &Engine::set_spins, "spins"_a)
      .def("spins",
           [](Engine& self) {
             return self.scatter<double>(self.simulation.system().spins().data());
           })
      .def("spin_revision", [](Engine& self) { return self.simulation.system().spin_revision(); })
      .def("forget_fields", [](Engine& self) { self.simulation.system().forget_fields(); })
      .def("magnetisation",
           [](Engine& self) {
             const Vector2 mean = self.simulation.magnetisation();
             return std::pair(mean.x, mean.y);
           })
      .def(
          "correlation",
          [](Engine& self, const Neighbours& neighbours) {
            return neighbours.correlation(self.simulation.system().spins().data());
          },
          "neighbours"_a, Unlocked())
      .def(
          "energies",
          [](Engine& self, Term term, int component) {
            return read_grid(self, [=](System& system, std::span<double> out) {
              site_energies(system, term, component != 0 ? kAcross : kAlong, out);
            });
          },
          "term"_a, "component"_a)
      .def(
          "barriers",
          [](Engine& self, double sign) {
            return read_grid(self, [=](System& system, std::span<double> out) {
              site_barriers(system, sign, out);
            });
          },
          "sign"_a)
      .def(
          "total_energy",
          [](Engine& self, Term term) {
            return term == Term::kAll ? self.simulation.energy()
                                      : total_energy(self.simulation.system(), term);
          },
          "term"_a, Unlocked())
      .def("reach", [](Engine& self) { return self.simulation.parameters().stray().reach(); });
}

Run run_request(Engine& engine, Request request, double duration, double attempts, double updates,
                bool record) {
  request.duration = duration;
  request.attempts = attempts;
  request.updates = updates;
  request.record = record;
  Run run(request);
  run_interruptibly([&](Slice& slice) { return engine.simulation.advance(run, slice); });
  return run;
}

Array<int64_t> switched(const Engine& engine, const Run& run) {
  std::vector<int> sites(run.events.size());
  std::transform(run.events.begin(), run.events.end(), sites.begin(),
                 [](const Event& event) { return event.site; });
  return engine.coordinates(sites);
}

void bind_dynamics(EngineClass& binding) {
  binding
      .def(
          "run",
          [](Engine& self, const Request& request, double duration, double attempts) {
            const Run run = run_request(self, request, duration, attempts, kInfinity, false);
            return std::tuple(run.elapsed, run.attempts, run.frozen);
          },
          "request"_a, "duration"_a, "attempts"_a)
      .def(
          "update",
          [](Engine& self, const Request& request, double duration) {
            const Run run = run_request(self, request, duration, kInfinity, 1, true);
            return std::tuple(switched(self, run), run.elapsed, run.frozen);
          },
          "request"_a, "duration"_a)
      .def(
          "move_loops",
          [](Engine& self, double count) {
            return run_request(self, {.method = Method::kLoops}, kInfinity, kInfinity, count, false)
                .accepted_loops;
          },
          "count"_a)
      .def(
          "attempt",
          [](Engine& self, const Request& request, const Array<int>& sites) {
            Request recorded = request;
            recorded.record = true;
            return switched(self, self.simulation.attempt_sites(recorded, span_of(sites)));
          },
          "request"_a, "sites"_a)
      .def(
          "select",
          [](Engine& self, const Request& request) {
            const System& system = self.simulation.parameters();
            return self.coordinates(
                select_batch(system, self.simulation.clock(), batch_grid(system, request)));
          },
          "request"_a)
      .def(
          "independence_distance",
          [](Engine& self, double tolerance) {
            return independence_distance(self.simulation.parameters(), tolerance);
          },
          "tolerance"_a);
}

}  // namespace

void bind_engine(py::module_& module) {
  EngineClass binding(module, "Engine");
  binding.def(
      py::init<std::shared_ptr<Lattice>, const Array<int>&, std::pair<int, int>, uint64_t, int>(),
      "lattice"_a, "grid_indices"_a, "shape"_a, "seed"_a, "threads"_a);
  bind_parameters(binding);
  bind_state(binding);
  bind_dynamics(binding);
}

}  // namespace hotspice
