#pragma once

#include <array>
#include <optional>
#include <string>

#include "dynamics/simulation.hpp"
#include "engine/terms.hpp"
#include "field/energies.hpp"

namespace hotspice {

/// A request, and the barriers that it is to run with.
struct RunOptions {
  Request request;
  uint8_t law = 0;  ///< as in BarrierModel
  VanishedBarrier vanished = VanishedBarrier::kContinue;
  double nucleation_moment = 0;  ///< if not 0, Neel dynamics follows the astroid of the request
};

/// The one owner of a simulation's state, as the user sees it. It keeps parameters and terms as the
/// user gave them, and derives the System from them. A call that throws has changed nothing.
class Engine {
 public:
  /// `spins` is a grid, with 0 where there is no magnet.
  Engine(std::shared_ptr<const Lattice> lattice, Grid grid, std::span<const int8_t> spins,
         uint64_t seed);

  /// Takes over all but the spins from an engine on another lattice of the same grid.
  void copy_settings(Engine& other, const std::shared_ptr<const Neighbours>& neighbours);

  const Grid& grid() const { return grid_; }
  const Lattice& lattice() const { return simulation_.parameters().lattice(); }
  Simulation& simulation() { return simulation_; }

  /// Sets the spins from a grid. A 0 is a vacancy, so this can also remove or add magnets.
  void set_spins(std::span<const int8_t> spins);

  const Value& parameter(Parameter which) const { return parameters_[static_cast<size_t>(which)]; }
  void set_parameter(Parameter which, Value value);

  /// Advances with the parameters and the vacancies.
  const Revision& revision() const { return revision_; }

  double rho() const { return rho_; }
  void set_rho(double rho) { rho_ = rho; }

  /// The full length and width of a magnet [m].
  std::array<double, 2> axes() const { return axes_; }
  void set_axes(std::array<double, 2> axes);

  const std::string& device() const { return device_; }
  using DeviceMaker = std::function<std::unique_ptr<Device>()>;
  void set_device(std::string name, DeviceMaker make);  ///< empty for the CPU

  const std::vector<BuiltInTerm>& terms() const { return terms_; }

  /// The term called `name`. Throws if there is none.
  const BuiltInTerm& term(const std::string& name) const;

  /// Adds `term`, or replaces the term of its name. The two must be of one kind, or both
  /// magnetostatic. Exchange needs `neighbours`.
  void set_term(const BuiltInTerm& term, std::shared_ptr<const Neighbours> neighbours);
  void remove_term(const std::string& name);

  /// Sets the magnitude [T] and angle [rad] of the Zeeman term, where given. Throws without one.
  void change_field(const std::optional<Value>& magnitude, const std::optional<Value>& angle);

  /// What change_field() would apply here, applied to another system on this lattice.
  void apply_field_to(System& other, const Value& magnitude, const Value& angle) const;

  /// A number or a grid as System takes it: one value, or one per site.
  std::vector<double> by_site(const Value& value) const;
  std::vector<int8_t> by_site(std::span<const int8_t> spins) const;

  void set_custom(int component, const Value& energies);
  void set_switching_fields(const Value& fields, double spread);

  /// Calls read(system, part) with a system in which that part is the named term.
  void isolate(const std::string& name, const std::function<void(System&, Term)>& read);

  PairModel pair_model(const std::string& name) const;

  /// Sets the system's barrier model from `options`, and returns their request.
  Request accept(const RunOptions& options);

  /// As accept(options), with the request limited to `duration` [s] and `steps` attempts per
  /// magnet.
  Request accept(const RunOptions& options, double duration, double steps);

 private:
  System& system() { return simulation_.parameters(); }
  void apply(Parameter which);
  void apply_zeeman();
  std::vector<PairModel> pair_models(const std::vector<BuiltInTerm>& terms,
                                     std::array<double, 2> axes) const;

  Simulation simulation_;
  Grid grid_;
  std::array<Value, kParameters.size()> parameters_;
  std::vector<BuiltInTerm> terms_;
  double rho_ = 0;
  std::array<double, 2> axes_{};
  std::string device_ = "cpu";
  DeviceMaker make_device_;
  Revision revision_;
};

}  // namespace hotspice
