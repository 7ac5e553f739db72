// Lets Ctrl-C end a long computation that cannot pause.
#pragma once

#include "support/parallel.hpp"

namespace hotspice {

/// Throws if the user wants to stop. Set once, by whoever embeds the library.
inline void (*interrupt_hook)() = nullptr;

inline void check_interrupt() {
  if (interrupt_hook != nullptr) interrupt_hook();
}

/// As parallel_ranges(), in rounds of some 30 ms between which it may throw.
template <class Body>
void interruptible_ranges(int threads, int count, double cost, const Body& body) {
  const int rounds =
      static_cast<int>(std::clamp<double>(cost / 3e7, 1, std::max(count / threads, 1)));
  for (int round = 0; round < rounds; ++round) {
    if (round > 0) check_interrupt();
    const auto first = static_cast<int>(int64_t{count} * round / rounds);
    const auto last = static_cast<int>(int64_t{count} * (round + 1) / rounds);
    parallel_ranges(threads, last - first, cost / rounds,
                    [&](int begin, int end) { body(first + begin, first + end); });
  }
}

}  // namespace hotspice
