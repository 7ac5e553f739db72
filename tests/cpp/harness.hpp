// A minimal test runner, so that the C++ tests need nothing but a compiler.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace hotspice::testing {

struct Test {
  const char* name;
  void (*body)();
};

std::vector<Test>& all_tests();

/// Thrown by a test that cannot run here.
struct Skipped {
  std::string reason;
};

void check(bool holds, const char* text, const char* file, int line);
void check_near(double actual, double expected, double tolerance, const char* text,
                const char* file, int line);

/// The message of what `action` throws, or an empty string.
std::string error_of(const std::function<void()>& action);

/// The mean of a series, with a standard error from 20 blocks, which allows for correlations.
struct Estimate {
  explicit Estimate(const std::vector<double>& series);
  double mean = 0, error = 0;
};

}  // namespace hotspice::testing

#define TEST(name)                                                                            \
  void name();                                                                                \
  const bool name##_listed = (hotspice::testing::all_tests().push_back({#name, name}), true); \
  void name()

#define CHECK(...) hotspice::testing::check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(actual, expected, tolerance) \
  hotspice::testing::check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)
