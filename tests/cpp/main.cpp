// Runs every test, or those whose name contains the argument. Exits with 77 if all were skipped.
#include <cstdio>
#include <cstring>

#include "harness.hpp"

int main(int count, char** arguments) {
  using namespace hotspice::testing;
  int passed = 0;
  int failed = 0;
  for (const Test& test : all_tests()) {
    if (count > 1 && std::strstr(test.name, arguments[1]) == nullptr) continue;
    try {
      const std::string error = error_of(test.body);
      ++(error.empty() ? passed : failed);
      std::printf("%s %s %s\n", error.empty() ? "ok     " : "FAILED ", test.name, error.c_str());
    } catch (const Skipped& skipped) {
      std::printf("skipped %s: %s\n", test.name, skipped.reason.c_str());
    }
    std::fflush(stdout);
  }
  if (failed > 0) return 1;
  return passed > 0 ? 0 : 77;
}
