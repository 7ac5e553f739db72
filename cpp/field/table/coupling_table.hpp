#pragma once

#include <cstddef>
#include <vector>

#include "field/pair_law.hpp"
#include "simd/kernels.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

class ParticleMesh;
struct MeshScratch;

/// K for one field component, as [source q][dy][dx][target q] with |dy| < Uy and |dx| < Ux.
/// Periodic images are summed in, so a switch is one contiguous axpy per row on any boundary.
class CouplingTable {
 public:
  /// If `solver`, a ParticleMesh of the same lattice, is given, it computes the sums over images.
  CouplingTable(const Lattice& lattice, const std::vector<PairModel>& models, int component,
                const Kernels& kernels, int threads, const ParticleMesh* solver = nullptr);

  static double entries(const Extent& extent) {
    return (2.0 * extent.cells_y - 1) * (2.0 * extent.cells_x - 1) * extent.basis * extent.basis;
  }

  /// The couplings of `source` to the sites of the cell (dx, dy) further on.
  const double* at(int source, int dy, int dx) const {
    return values_.data() + offset(source, dy, dx);
  }

  ptrdiff_t row_stride() const { return row_stride_; }
  ptrdiff_t source_stride() const { return source_stride_; }
  const PaddedVector<double>& values() const { return values_; }

  /// K of each site of the cell with its own images, which the table itself leaves out.
  const std::vector<double>& self_couplings() const { return self_couplings_; }

 private:
  ptrdiff_t offset(int source, int dy, int dx) const {
    return centre_ + source * source_stride_ + dy * row_stride_ + ptrdiff_t{dx} * extent_.basis;
  }

  void add_rows(const Lattice& lattice, const PairLaw& law, Bond pair, int first_dy, int end_dy);
  void add_all_images(const Lattice& lattice, const PairLaw& law, Bond pair);
  void add_from_mesh(const ParticleMesh& solver, int source, int component, MeshScratch& scratch);
  void repeat_periodically(int source);

  Extent extent_;
  ptrdiff_t row_stride_, source_stride_, centre_;
  PaddedVector<double> values_;
  std::vector<double> self_couplings_;
};

}  // namespace hotspice
