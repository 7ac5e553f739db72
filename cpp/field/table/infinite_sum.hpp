// Ewald summation of a pair law over all periodic images R of a box of area A:
//   sum_R K(r + R) = sum_R (t K)(r + R) + (1/A) integral of (1 - t) K over the plane.
//
// The taper t falls from 1 to 0 as an error function of distance, so the first sum ends. It is so
// wide that only the zero wave vector of the smooth part (1 - t) K counts, and that term is the
// integral. No Fourier transform of the law is needed, so one method serves every model.
#pragma once

#include <vector>

#include "field/pair_law.hpp"

namespace hotspice {

/// The largest aspect ratio of a box whose images can be summed.
constexpr int kMostElongated = 2000;

inline bool too_elongated(Vector2 box) {
  return larger(box.x, box.y) > (kMostElongated + 1) * smaller(box.x, box.y);
}

/// The sum of `law` over every periodic image, as [cells_y][cells_x] by cell offset modulo the box.
/// `inner` [m] runs from source to target within a cell.
std::vector<double> sum_all_images(const Lattice& lattice, const PairLaw& law, Vector2 inner);

}  // namespace hotspice
