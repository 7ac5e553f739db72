#include "harness.hpp"

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace hotspice::testing {

std::vector<Test>& all_tests() {
  static std::vector<Test> tests;
  return tests;
}

void check(bool holds, const char* text, const char* file, int line) {
  if (!holds) throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + text);
}

void check_near(double actual, double expected, double tolerance, const char* text,
                const char* file, int line) {
  if (std::abs(actual - expected) <= tolerance) return;
  std::ostringstream message;
  message.precision(12);
  message << text << " is " << actual << ", not " << expected << " +- " << tolerance;
  check(false, message.str().c_str(), file, line);
}

std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::exception& error) {
    return error.what();
  }
  return "";
}

Estimate::Estimate(const std::vector<double>& series) {
  constexpr size_t kBlocks = 20;
  const size_t length = series.size() / kBlocks;
  std::vector<double> means(kBlocks, 0.0);
  for (size_t i = 0; i < kBlocks * length; ++i)
    means[i / length] += series[i] / static_cast<double>(length);
  for (const double value : means) mean += value / kBlocks;
  for (const double value : means)
    error += (value - mean) * (value - mean) / (kBlocks * (kBlocks - 1));
  error = std::sqrt(error);
}

}  // namespace hotspice::testing
