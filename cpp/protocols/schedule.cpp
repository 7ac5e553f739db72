#include "protocols/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace hotspice {

void Schedule::check() const {
  bool fits =
      steps.size() == size() && snapshots.size() == size() && angles.size() == magnitudes.size();
  for (const std::vector<double>* column : {&magnitudes, &temperatures, &scales, &resolutions})
    fits = fits && (column->empty() || column->size() == size());
  if (!fits) throw std::invalid_argument("the columns of a schedule must have the same length");
}

void Schedule::impose(size_t point, Sample& sample, bool in_turn) const {
  if (!magnitudes.empty()) sample.set_field(magnitude_at(point), angle_at(point));
  if (!temperatures.empty()) sample.set_temperature(temperatures[point]);
  if (!scales.empty() && (point == 0 || !in_turn || scales[point] != scales[point - 1]))
    sample.scale_moments(scales[point]);
}

double Schedule::largest_factor() const {
  if (field_pattern.uniform()) return std::abs(field_pattern.number);
  double largest = 0;
  for (const double factor : *field_pattern.cells) largest = std::max(largest, std::abs(factor));
  return largest;
}

Request Schedule::request_at(size_t point, Request request, const System& system) const {
  request.duration = durations[point];
  request.attempts = attempts_in(system, steps[point]);
  if (!resolutions.empty()) request.time_resolution = resolutions[point];
  if (!scales.empty()) request.moment_scale = scales[point];
  if (!scales.empty() && scales[point] > 0) {
    // B_k = 2 E_B / mu, and E_B goes with the square of the scale.
    request.astroid.b *= scales[point];
    request.astroid.c *= scales[point];
  }
  return request;
}

}  // namespace hotspice
