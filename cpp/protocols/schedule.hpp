// The conditions of a protocol, point by point, and what they can be imposed on.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/engine.hpp"

namespace hotspice {

/// A simulation with the controls of an experiment.
class Sample {
 public:
  Sample() = default;
  Sample(const Sample&) = delete;
  Sample& operator=(const Sample&) = delete;
  virtual ~Sample() = default;

  virtual Simulation& simulation() = 0;
  /// The applied field: its magnitude [T] and its angle in the plane [rad], as numbers or grids.
  virtual void set_field(const Value& magnitude, const Value& angle) = 0;
  virtual void set_temperature(double temperature) = 0;  ///< [K]
  /// Sets the moments to `factor` times those that the sample began with, and the barriers to its
  /// square times those, as a change of the saturation magnetisation does.
  virtual void scale_moments(double factor) = 0;
  /// Called before the first point of a protocol, and after the last that it runs.
  virtual void begin() {}
  virtual void end() {}
};

/// An Engine as a sample, so that what the user reads from it follows the schedule.
class EngineSample final : public Sample {
 public:
  /// `engine` must outlive this. It needs a Zeeman term before set_field().
  explicit EngineSample(Engine& engine)
      : engine_(engine),
        moments_(engine.parameter(Parameter::kMoment)),
        barriers_(engine.parameter(Parameter::kAnisotropy)) {}

  Simulation& simulation() override { return engine_.simulation(); }
  void set_field(const Value& magnitude, const Value& angle) override {
    engine_.change_field(magnitude, angle);
  }
  void set_temperature(double temperature) override {
    engine_.set_parameter(Parameter::kTemperature, temperature);
  }
  void scale_moments(double factor) override {
    engine_.set_parameter(Parameter::kMoment, moments_.times(factor));
    engine_.set_parameter(Parameter::kAnisotropy, barriers_.times(factor * factor));
  }

 private:
  Engine& engine_;
  Value moments_, barriers_;
};

/// One column per condition, with an entry per point. It refers to no simulation, so any number of
/// samples can follow one schedule, also on several threads.
struct Schedule {
  size_t size() const { return durations.size(); }
  /// Throws unless the columns fit together.
  void check() const;
  /// Sets the conditions of a point. `in_turn` says that the sample has those of the one before.
  void impose(size_t point, Sample& sample, bool in_turn = true) const;
  /// The applied field of a point, with its patterns: [T] and [rad].
  Value magnitude_at(size_t point) const { return field_pattern.times(magnitudes[point]); }
  Value angle_at(size_t point) const { return angle_pattern.plus(angles[point]); }
  /// The greatest size of a factor in `field_pattern`.
  double largest_factor() const;
  /// `request` with the limits of a point.
  Request request_at(size_t point, Request request, const System& system) const;

  std::vector<double> durations;   ///< [s]
  std::vector<double> steps;       ///< the most attempts per magnet
  std::vector<uint8_t> snapshots;  ///< whether to keep the spins

  // A column that is empty leaves its condition as it is.
  std::vector<double> magnitudes{}, angles{};  ///< of the applied field [T], [rad]
  std::vector<double> temperatures{};          ///< [K]
  std::vector<double> scales{};                ///< for Sample::scale_moments()
  std::vector<double> resolutions{};           ///< Request::time_resolution [s]

  bool averages_moment = false;  ///< whether to record the mean moment over each point

  // What makes the applied field differ between magnets, at all points alike.
  Value field_pattern = 1;  ///< a factor on `magnitudes`
  Value angle_pattern = 0;  ///< added to `angles` [rad]
};

}  // namespace hotspice
