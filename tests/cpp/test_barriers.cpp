// What every barrier law claims about itself. The bounds of the fast paths rely on those claims.
#include <cmath>

#include "harness.hpp"
#include "physics/barrier.hpp"
#include "physics/philox.hpp"

namespace hotspice::testing {
namespace {

/// What a scan of barrier(anisotropy, tilt, delta_e) has found.
struct Scan {
  bool finite = true;
  bool falls_with_cost = false, falls_with_tilt = false;
  double steepest = 0;
};

/// Walks along delta E and along the tilt, from many points and on scales from 1e-22 to 1e-16 J.
template <class Barrier>
Scan scan(const Barrier& barrier, bool transverse) {
  Scan found;
  for (int line = 0; line < 200; ++line) {
    const RandomWords words = draw(1, Purpose::kSingle, line);
    const double unit = std::pow(10.0, -22 + 6 * open_unit(words.a, 0));
    const double anisotropy = line % 20 == 0 ? 0 : unit;
    const double tilt = transverse && line % 4 != 0 ? unit * (6 * open_unit(words.b, 0) - 3) : 0;
    const double cost = unit * (16 * open_unit(words.c, 0) - 8);
    const double step = unit / 61;
    const auto compare = [&](double before, double after, bool& falls) {
      found.finite = found.finite && std::isfinite(after);
      falls = falls || after < before - 1e-12 * unit;
      found.steepest = std::max(found.steepest, std::abs(after - before) / step);
    };
    for (int k = -500; k < 500; ++k) {
      compare(barrier(anisotropy, tilt, k * step), barrier(anisotropy, tilt, (k + 1) * step),
              found.falls_with_cost);
      if (transverse)
        compare(barrier(anisotropy, k * step, cost), barrier(anisotropy, (k + 1) * step, cost),
                found.falls_with_tilt);
    }
  }
  return found;
}

TEST(every_barrier_law_keeps_its_claims) {
  for (size_t law = 0; law < kLawClaims.size(); ++law) {
    for (const VanishedBarrier rule :
         {VanishedBarrier::kContinue, VanishedBarrier::kPaper, VanishedBarrier::kBalanced}) {
      const BarrierModel model{static_cast<uint8_t>(law), rule};
      const LawClaims& claims = model.claims();
      const Scan found =
          scan([&](double anisotropy, double tilt,
                   double cost) { return channel_barrier(model, anisotropy, tilt, cost); },
               claims.transverse);
      const auto require = [&](bool holds, const char* claim) {
        const std::string text = std::string(claims.name) + ", under VanishedBarrier " +
                                 std::to_string(static_cast<int>(rule)) + ": " + claim;
        check(holds, text.c_str(), __FILE__, __LINE__);
      };
      require(found.finite, "the barrier is finite");
      require(
          claims.slope >= 1 && (!model.continuous() || found.steepest <= claims.slope * (1 + 1e-9)),
          "kSlope holds");
      require(!model.monotonic() || !found.falls_with_cost, "monotonic() holds");
      // The easier channel is taken to be that of the lower tilt, on every path.
      require(!found.falls_with_tilt, "kTransverse holds");
      for (size_t other = 0; other < law; ++other)
        require(std::string(kLawClaims[other].name) != claims.name, "kName is unique");
    }
  }
}

TEST(the_scan_finds_false_claims) {
  const auto steep = [](double top, double tilt, double cost) { return top + tilt + 2 * cost; };
  CHECK(scan(steep, true).steepest > 1.99);
  const BarrierModel jumps{1, VanishedBarrier::kPaper};
  const auto parabola = [&](double top, double tilt, double cost) {
    return channel_barrier(jumps, top, tilt, cost);
  };
  CHECK(scan(parabola, false).falls_with_cost && !jumps.monotonic());
}

/// A law that takes doubles only.
struct ScalarLaw : BarrierLaw {
  static double barrier(double anisotropy, double tilt, double delta_e) {
    return anisotropy + std::atan(tilt) + delta_e / 2;
  }
};

TEST(a_scalar_law_is_called_lane_by_lane) {
  using Pair = double __attribute__((vector_size(16)));
  const Pair found =
      barrier_by_law(LawList<SimpleBarrier, ScalarLaw>{}, 1, Pair{1, 2}, Pair{3, 4}, Pair{5, 6});
  CHECK(found[0] == ScalarLaw::barrier(1, 3, 5) && found[1] == ScalarLaw::barrier(2, 4, 6));
}

}  // namespace
}  // namespace hotspice::testing
