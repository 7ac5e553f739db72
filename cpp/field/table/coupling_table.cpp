#include "field/table/coupling_table.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <span>
#include <utility>

#include "field/particle_mesh/particle_mesh.hpp"
#include "field/table/infinite_sum.hpp"
#include "support/interrupt.hpp"

namespace hotspice {

namespace {

/// Fills the rows of a lone cell of point dipoles with SIMD vectors, in place of PairLaw.
class LoneCell {
 public:
  LoneCell(const Lattice& lattice, int component, const Kernels& kernels)
      : lattice_(lattice), kernels_(kernels) {
    for (int q = 0; applies() && q < lattice.extent.basis; ++q) {
      for (int axis = 0; axis < 3; ++axis) {
        columns_[axis].push_back(lattice.point(q)[axis]);
        columns_[3 + axis].push_back(lattice.axis(q, component)[axis]);
      }
    }
  }

  /// Returns false, and adds nothing, if the term or the lattice is of another kind.
  bool add_row(const PairModel& model, int source, double* out) const {
    if (!applies() || !model.lengths.empty() || model.exponent != -3) return false;
    const int images = lattice_.extent.periodic ? 1 : 0;
    const Vector2 period = lattice_.period;
    const double contact = PairLaw::contact(lattice_);
    const auto& [x, y, z, axis_x, axis_y, axis_z] = columns_;
    DipoleRow row{x.data(),
                  y.data(),
                  z.data(),
                  axis_x.data(),
                  axis_y.data(),
                  axis_z.data(),
                  lattice_.extent.basis,
                  lattice_.point(source),
                  lattice_.axis(source),
                  {},
                  images == 0
                      ? Vector2{kInfinity, kInfinity}
                      : Vector2{period.x - kInLine * period.x, period.y - kInLine * period.y},
                  model.prefactor,
                  model.inertia,
                  contact * contact,
                  model.squared_cutoff()};
    int touching = 0;
    for (int ny = -images; ny <= images; ++ny) {
      for (int nx = -images; nx <= images; ++nx) {
        row.shift = {nx * period.x, ny * period.y};
        touching += kernels_.dipole_row(row, out);
      }
    }
    if (touching > 1) PairLaw::refuse_coincidence();
    return true;
  }

 private:
  bool applies() const {
    return lattice_.extent.sites() == lattice_.extent.basis &&
           lattice_.boundary != Boundary::kEwald;
  }

  const Lattice& lattice_;
  const Kernels& kernels_;
  std::array<PaddedVector<double>, 6> columns_;
};

bool all_finite(std::span<const double> values) {
  // Without a branch per value, so that the compiler can use vectors.
  uint64_t overflow = 0;
  for (const double value : values)
    overflow |= (std::bit_cast<uint64_t>(value) & 0x7FF0000000000000) + 0x0010000000000000;
  return overflow >> 63 == 0;
}

}  // namespace

CouplingTable::CouplingTable(const Lattice& lattice, const std::vector<PairModel>& models,
                             int component, const Kernels& kernels, int threads,
                             const ParticleMesh* solver)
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
  std::atomic<bool> overflows{false};
  const LoneCell lone_cell(lattice, component, kernels);
  interruptible_ranges(threads, extent_.basis * bands, cost, [&](int begin, int end) {
    MeshScratch scratch;
    for (int task = begin; task < end; ++task) {
      const int source = task / bands;
      const auto edge = [&](int band) {
        return first_dy + static_cast<int>(int64_t{rows} * band / bands);
      };
      if (solver != nullptr) add_from_mesh(*solver, source, component, scratch);
      for (const PairModel& model : models) {
        if (lone_cell.add_row(model, source, &values_[offset(source, 0, 0)])) continue;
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
      // A source that is one task is checked while it is in the cache.
      if (bands == 1 &&
          !all_finite(std::span(values_).subspan(source * source_stride_, source_stride_)))
        overflows = true;
    }
  });
  if (bands > 1 && !all_finite(values_)) overflows = true;
  for (int source = 0; source < extent_.basis; ++source) {
    self_couplings_[source] = std::exchange(values_[offset(source, 0, 0) + source], 0.0);
    if (extent_.periodic) repeat_periodically(source);
  }
  if (overflows) {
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
