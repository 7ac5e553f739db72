// The magnetostatic couplings K_ij of a lattice, behind one interface with two implementations:
// a table of all pairs (table/), and a particle-mesh solver for large free-form arrays
// (particle_mesh/). Two magnets have the energy K_ij s_i mu_i s_j mu_j.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "field/field_backend.hpp"
#include "field/pair_law.hpp"

namespace hotspice {

class CompactTable;
class CouplingTable;

/// How the coupling falls off with distance, in the unit of a window's reach.
struct RangeProfile {
  std::vector<double> strongest_beyond;  ///< the largest |K| further away than the index
  std::vector<double> total_beyond;      ///< a bound on the sum of |K| over the sites there
  int support = 0;                       ///< the furthest distance with any coupling
  double strongest = 0;                  ///< the largest |K| of all
};

/// Everything that follows from a lattice and its magnetostatic terms alone. Parts are built when
/// first needed, and simulations on several threads may share one object.
///
/// `components` is 1 for the field along the axes, and 2 to include the one across them. `reach` is
/// the half-width of the window around a switch: in unit cells with a table, and in local spacings
/// with a mesh.
class Coupling {
 public:
  /// A particle mesh if the lattice is too large for a table and the terms allow it; else a table.
  /// Simulations that have the same lattice object and equal terms get the same coupling.
  static std::shared_ptr<const Coupling> make(std::shared_ptr<const Lattice> lattice,
                                              std::vector<PairModel> models, const Kernels& kernels,
                                              int threads);
  /// An estimate of the memory for tables and transforms [bytes].
  static double bytes_needed(const Extent& extent, int components, bool scattered);

  Coupling(const Coupling&) = delete;
  Coupling& operator=(const Coupling&) = delete;
  virtual ~Coupling() = default;

  const Lattice& lattice() const { return *lattice_; }
  const Extent& extent() const { return lattice_->extent; }
  const Kernels& kernels() const { return kernels_; }
  /// "table" or "particle mesh".
  virtual const char* name() const = 0;
  /// Makes the back end that keeps one simulation's stray field up to date. The back end must not
  /// outlive this Coupling.
  virtual std::unique_ptr<FieldBackend> make_backend() const = 0;

  /// K of all pairs. A particle mesh builds it only for a GPU, and throws if it is too large.
  virtual const CouplingTable& table(int component) const = 0;
  /// The table as 32-bit integers; null if the back end has no table of its own.
  virtual const CompactTable* compact_table(int /*components*/) const { return nullptr; }
  /// K along the axes of two sites.
  virtual double between(Site site, Site other) const = 0;
  /// K along the axis of site `q` of the cell with its own periodic images.
  virtual double self_coupling(int q) const = 0;
  /// Calls visit(bond, K along, K across) for each site of the cell and the few shells around it.
  /// K acts on the start of the bond. Without `across`, the last argument means nothing.
  using PairVisitor = std::function<void(const Bond&, double, double)>;
  virtual void for_each_near_pair(bool across, const PairVisitor& visit) const = 0;
  virtual const RangeProfile& profile(int components) const = 0;
  bool has_cutoff() const;
  /// The dipole law, if the couplings are those of point dipoles on a flat, open lattice.
  virtual std::optional<DipoleLaw> dipole_law() const { return std::nullopt; }

  /// The errors beyond rounding that a mesh leaves in the couplings.
  struct Errors {
    double self = 0;      ///< a bound on the spurious K of a magnet with itself
    double relative = 0;  ///< of a field, over that of the strongest pair
  };
  virtual Errors errors() const = 0;

  /// The size of a window: its number of contiguous rows of sites, and of sites.
  struct Patch {
    double rows, sites;
    bool covers_all;
  };
  virtual Patch patch(int reach) const = 0;
  Window window(int reach) const { return Window::around(extent(), reach); }
  /// Whether the far field of switches can be left pending.
  virtual bool can_defer() const = 0;

  // Estimated times [ns]. They do not depend on the machine or the thread count, so neither does
  // any choice based on them.

  /// Time to add the field of one switch within its window.
  virtual double source_cost(int reach, int components) const = 0;
  /// Time of one FFT convolution of the whole array.
  double convolution_cost(int components) const { return convolution_costs_[components - 1]; }
  /// Time per pending switch in the residual sum of one site.
  virtual double residual_term_cost() const = 0;
  /// Time to update one watched magnet after a switch. `computes_pairs` computes dipole_law() in
  /// place of reading a table.
  virtual double watched_pair_cost(int components, bool computes_pairs) const = 0;

 protected:
  /// The error of fields from a mesh, over the field of the strongest pair.
  static constexpr double kMeshError = 1e-7;

  Coupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
           const Kernels& kernels, int threads);
  /// Throws if a table would be too large. `what` names the thing that needs one.
  static void check_tabulated(const Extent& extent, const std::string& what);

  std::shared_ptr<const Lattice> lattice_;
  std::vector<PairModel> models_;
  const Kernels& kernels_;
  int threads_;
  double convolution_costs_[2] = {};

 private:
  static std::shared_ptr<const Coupling> build(std::shared_ptr<const Lattice> lattice,
                                               std::vector<PairModel> models,
                                               const Kernels& kernels, int threads);
};

}  // namespace hotspice
