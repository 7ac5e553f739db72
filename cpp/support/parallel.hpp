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
