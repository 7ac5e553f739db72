// An ensemble: independent simulations of one sample design, with quenched disorder.
//
// Members share the lattice and the coupling tables. All that is random about member k follows
// from the seed and k alone, so two ensembles with one seed hold the same samples and the same
// thermal noise, whatever their sizes and parameters (common random numbers).
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "protocols/schedule.hpp"

namespace hotspice {

class Member final : public Sample {
 public:
  /// A copy of `model`, which must outlive it.
  Member(Engine& model, uint64_t seed);

  Simulation& simulation() override { return simulation_; }
  void set_field(const Value& magnitude, const Value& angle) override;
  void set_temperature(double temperature) override {
    set_parameter(Parameter::kTemperature, temperature);
  }
  void scale_moments(double factor) override;
  /// Takes the applied field and the barrier model that the model now has.
  void begin() override;
  /// Takes back scale_moments(), and frees scratch memory.
  void end() override;

  /// T, E_B or the moment, as a number or a grid.
  void set_parameter(Parameter which, const Value& value);
  /// Writes one of those three as a grid. E_B and the moment are 0 off the magnets.
  void read_parameter(Parameter which, double* grid) const;
  /// The mean of one of those three over the magnets.
  double mean(Parameter which) const;

  /// Multiplies the model's E_B and moments by Gaussian factors around 1, cut off at 0.
  void draw_disorder(double barrier_spread, double moment_spread);
  /// Sets each spin at random. That uses up one step of the random counter.
  void draw_spins();

 private:
  System& system() { return simulation_.system(); }

  Engine& model_;
  Simulation simulation_;
  Value temperature_;  ///< [K]; the system has only 1/kT
  /// The moments and the barriers, while they are scaled.
  std::unique_ptr<std::pair<SiteValues, SiteValues>> unscaled_;
};

class Ensemble {
 public:
  /// Members start as copies of `model`, which must outlive them and keep its magnets and terms.
  /// Throws OutOfMemory at once if they would not fit.
  Ensemble(Engine& model, size_t size, uint64_t seed);

  Engine& model() { return model_; }
  size_t size() const { return members_.size(); }
  Member& operator[](size_t index) { return *members_.at(index); }
  std::vector<Sample*> samples() const;
  /// Gives the members new thermal noise. They keep their disorder.
  void renew_noise(uint64_t seed);

  /// Calls visit(member, its index) on the model's threads. `cost` is the estimated time per site
  /// [ns].
  void for_each(double cost, const std::function<void(Member&, size_t)>& visit);

 private:
  Engine& model_;
  std::vector<std::unique_ptr<Member>> members_;
};

}  // namespace hotspice
