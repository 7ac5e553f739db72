#include "field/table/coupling_table.hpp"

#include <algorithm>
#include <utility>

#include "field/particle_mesh/particle_mesh.hpp"
#include "field/table/infinite_sum.hpp"
#include "support/interrupt.hpp"

namespace hotspice {

CouplingTable::CouplingTable(const Lattice& lattice, const std::vector<PairModel>& models,
                             int component, int threads, const ParticleMesh* solver)
    : extent_(lattice.extent),
      row_stride_(ptrdiff_t{2 * extent_.cells_x - 1} * extent_.basis),
      source_stride_((2 * extent_.cells_y - 1) * row_stride_),
      centre_((extent_.cells_y - 1) * row_stride_ + ptrdiff_t{extent_.cells_x - 1} * extent_.basis),
      values_(source_stride_ * extent_.basis, 0.0),
      self_couplings_(extent_.basis) {
  const bool ewald = lattice.boundary == Boundary::kEwald;
  const int first_dy = extent_.periodic ? 0 : 1 - extent_.cells_y;
  const int rows = extent_.cells_y - first_dy;
  // A task is one source, or one of its bands of rows when there are few sources.
  const int bands = ewald || extent_.basis >= 16 ? 1 : std::min(rows, 16);
  const double cost = entries(extent_) * (solver != nullptr ? 100 : ewald ? 1e4 : 5);
  interruptible_ranges(threads, extent_.basis * bands, cost, [&](int begin, int end) {
    MeshScratch scratch;
    for (int task = begin; task < end; ++task) {
      const int source = task / bands;
      const auto edge = [&](int band) {
        return first_dy + static_cast<int>(int64_t{rows} * band / bands);
      };
      if (solver != nullptr) add_from_mesh(*solver, source, component, scratch);
      for (const PairModel& model : models) {
        for (int target = 0; target < extent_.basis; ++target) {
          if (solver != nullptr && target != source) continue;
          const PairLaw law(lattice, model, target, component, source);
          const Bond pair{source, 0, 0, target};
          if (ewald) {
            add_all_images(lattice, law, pair);
          } else {
            add_rows(lattice, law, pair, edge(task % bands), edge(task % bands + 1));
          }
        }
      }
    }
  });
  for (int source = 0; source < extent_.basis; ++source) {
    self_couplings_[source] = std::exchange(values_[offset(source, 0, 0) + source], 0.0);
    if (extent_.periodic) repeat_periodically(source);
  }
  const auto finite = [](double value) { return std::isfinite(value); };
  if (!std::all_of(values_.begin(), values_.end(), finite)) {
    throw std::invalid_argument(
        "the magnetostatic coupling overflows; check the spacing, prefactor and decay_exponent");
  }
}

void CouplingTable::add_rows(const Lattice& lattice, const PairLaw& law, Bond pair, int first_dy,
                             int end_dy) {
  const Vector2 inner = lattice.separation(pair);
  const int images = extent_.periodic ? 1 : 0;
  const int first_dx = extent_.periodic ? 0 : 1 - extent_.cells_x;
  for (int dy = first_dy; dy < end_dy; ++dy) {
    double* row = values_.data() + offset(pair.from, dy, 0) + pair.to;
    for (int ny = -images; ny <= images; ++ny) {
      const double y = (dy + ny * extent_.cells_y) * lattice.period.y + inner.y;
      for (int nx = -images; nx <= images; ++nx) {
        // The image at +1 box is within a box length only for targets at or behind the source.
        const int end_dx = nx == 1 ? 1 : extent_.cells_x;
        if (ny == 1 && dy > 0) break;
        for (int dx = first_dx; dx < end_dx; ++dx) {
          const Vector2 r{(dx + nx * extent_.cells_x) * lattice.period.x + inner.x, y};
          if (images == 0 || lattice.within_box(r)) row[ptrdiff_t{dx} * extent_.basis] += law(r);
        }
      }
    }
  }
}

void CouplingTable::add_all_images(const Lattice& lattice, const PairLaw& law, Bond pair) {
  const std::vector<double> sums = sum_all_images(lattice, law, lattice.separation(pair));
  auto sum = sums.begin();
  for (int dy = 0; dy < extent_.cells_y; ++dy) {
    for (int dx = 0; dx < extent_.cells_x; ++dx) {
      values_[offset(pair.from, dy, dx) + pair.to] += *sum++;
    }
  }
}

void CouplingTable::add_from_mesh(const ParticleMesh& solver, int source, int component,
                                  MeshScratch& scratch) {
  PaddedVector<double> sums[2];
  for (PaddedVector<double>& values : sums) values.assign(extent_.basis, 0.0);
  const Source unit{source, 1};
  solver.add({&unit, 1},
             {sums[kAlong].data(), component == kAcross ? sums[kAcross].data() : nullptr}, scratch,
             1);
  sums[component][source] = 0;
  std::copy(sums[component].begin(), sums[component].end(), &values_[offset(source, 0, 0)]);
}

void CouplingTable::repeat_periodically(int source) {
  const int cells_x = extent_.cells_x;
  double* values = values_.data();
  for (int dy = 0; dy < extent_.cells_y; ++dy) {
    double* row = values + offset(source, dy, 1 - cells_x);
    std::copy_n(values + offset(source, dy, 1), (cells_x - 1) * extent_.basis, row);
    if (dy > 0) std::copy_n(row, row_stride_, row - extent_.cells_y * row_stride_);
  }
}

}  // namespace hotspice
