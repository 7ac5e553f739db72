#pragma once

#include <vector>

#include "field/pair_law.hpp"

namespace hotspice {

/// The most that a box may be longer than wide, for a sum over all images.
constexpr int kMostElongated = 2000;

inline bool too_elongated(Vector2 box) {
  return larger(box.x, box.y) > (kMostElongated + 1) * smaller(box.x, box.y);
}

/// The sum of `law` over every periodic image, as [cells_y][cells_x] by cell offset modulo the box.
/// `inner` [m] runs from source to target within a cell.
///
/// As in Ewald's method, an error function splits the sum into a part that ends and a smooth part.
/// The split is made so wide that only the zero wave vector of the smooth part counts, and that is
/// an integral. No Fourier transform of the law is needed, so one method serves every model.
std::vector<double> sum_all_images(const Lattice& lattice, const PairLaw& law, Vector2 inner);

}  // namespace hotspice
