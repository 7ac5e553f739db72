#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

namespace hotspice {

/// Runs task(0) to task(count - 1) on `count` threads at most, the caller among them, and rethrows
/// the first exception. Nested and concurrent calls run on their caller alone.
void run_tasks(int count, const std::function<void(int)>& task);

/// How many threads a job of `count` parts is worth, if all of it takes about `cost` [ns].
inline int useful_threads(int threads, int count, double cost) {
  constexpr double kWorthAThread = 20e3;  // ns
  if (cost < 2 * kWorthAThread) return 1;
  return static_cast<int>(std::min<double>(std::min(threads, count), cost / kWorthAThread));
}

/// Runs two jobs, side by side if the shorter one's `cost` [ns] is worth a thread. It is for steps
/// that follow each other so closely that a worker never sleeps.
template <class First, class Second>
void run_both(int threads, double cost, const First& first, const Second& second) {
  constexpr double kWorthHandingOver = 2500;  // ns
  const auto task = [&](int index) { index == 0 ? first() : second(); };
  if (threads > 1 && cost > kWorthHandingOver) return run_tasks(2, task);
  first();
  second();
}

/// sum(0, count) of a quantity with `x` and `y`. It is always taken in halves, so that threads do
/// not change the rounding.
template <class Sum>
auto sum_in_halves(int threads, int count, const Sum& sum) {
  const int middle = count / 16 * 8;
  decltype(sum(0, 0)) first{};
  decltype(first) second{};
  run_both(
      threads, 2.0 * middle, [&] { first = sum(middle, count); }, [&] { second = sum(0, middle); });
  return decltype(first){first.x + second.x, first.y + second.y};
}

/// Calls body(begin, end) on consecutive parts of [0, count). The result must not depend on how the
/// range is cut.
template <class Body>
void parallel_ranges(int threads, int count, double cost, const Body& body) {
  const int parts = useful_threads(threads, count, cost);
  if (parts <= 1) return body(0, count);
  run_tasks(parts, [&](int part) {
    body(static_cast<int>(int64_t{count} * part / parts),
         static_cast<int>(int64_t{count} * (part + 1) / parts));
  });
}

}  // namespace hotspice
