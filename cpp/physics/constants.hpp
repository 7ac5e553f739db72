#pragma once

#include <limits>

namespace hotspice {

constexpr double kBoltzmann = 1.380649e-23;  // J/K
constexpr double kMu0Over4Pi = 1e-7;         // T m/A
constexpr double kPi = 3.141592653589793;
constexpr double kLog2E = 1.4426950408889634;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Two magnets within this share of a period are in line, and so a whole box from each other's
/// images, which Boundary::kPeriodic leaves out.
constexpr double kInLine = 1e-9;

/// Stands for 1/kT [1/J] at T = 0. It freezes any real barrier, yet is finite, so that a barrier of
/// zero times it is zero.
constexpr double kColdestBeta = 1e100;

/// 1/kT [1/J] at a temperature in kelvin.
inline double beta_at(double temperature) {
  const double thermal_energy = kBoltzmann * temperature;
  return thermal_energy * kColdestBeta > 1 ? 1 / thermal_energy : kColdestBeta;
}

}  // namespace hotspice
