#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "field/exchange_field.hpp"
#include "field/listed_field.hpp"
#include "field/stray_field.hpp"
#include "field/tabulated_law.hpp"

namespace hotspice {

/// The magnets, their parameters and their local fields, with no clock or random numbers. Copies
/// share the coupling tables.
class System {
 public:
  System(std::shared_ptr<const Lattice> lattice, const Kernels& kernels, int threads);

  /// An estimate of the memory for a simulation of this size [bytes].
  static double bytes_needed(const Extent& extent, bool in_plane, bool magnetostatic);

  const Lattice& lattice() const { return *lattice_; }
  const std::shared_ptr<const Lattice>& shared_lattice() const { return lattice_; }
  const Extent& extent() const { return lattice_->extent; }
  const Kernels& kernels() const { return *kernels_; }
  int threads() const { return threads_; }
  void set_threads(int threads);

  // Parameters. A span holds one value, one per site of the cell, or one per site.

  void set_moment(std::span<const double> values);       ///< [A m^2]
  void set_temperature(std::span<const double> values);  ///< [K]

  /// Sets a parameter that the samplers read as given, with no conversion.
  void set_plain(Parameter which, std::span<const double> values);
  /// Attempt frequencies [Hz], and which magnets never switch.
  void set_frequencies_and_pins(std::span<const double> frequencies,
                                std::span<const double> pinned);

  /// The applied field [T], projected on each magnet's axis or across it.
  void set_applied(int component, std::span<const double> values);

  /// A uniform applied field [T].
  void set_applied(const Vector3& field);

  /// User-defined energies [J] of the states s = +1.
  void set_custom(int component, std::span<const double> values);

  void set_pair_models(std::vector<PairModel> models);
  void set_neighbours(std::shared_ptr<const Neighbours> neighbours);
  void set_exchange(double strength);  ///< J [J]
  void set_listed(std::shared_ptr<const ListedCouplings> couplings);
  void set_barrier_model(BarrierModel model);
  /// The switching fields B_k [T] of a rule.
  void set_switching_fields(std::span<const double> values);
  /// Takes those of `other` without copying them.
  void share_switching_fields(const System& other);
  void set_preference(PathPreference preference);

  const SiteValues& moment() const { return state_.moment; }
  /// Among the magnets that can switch [A m^2]. Error bounds use it, so that a large pinned magnet
  /// does not loosen them.
  double largest_free_moment() const { return largest_free_moment_; }
  const SiteValues& plain(Parameter which) const {
    return plain_[static_cast<int>(which) - kFirstPlain];
  }
  const SiteValues& anisotropy() const { return plain(Parameter::kAnisotropy); }  ///< E_B [J]
  const SiteValues& switching_fields() const { return switching_fields_; }
  /// Landscape::anisotropy [J].
  const SiteValues& barrier_anisotropy() const {
    return barrier_model_.has_rule() ? rule_anisotropy_ : anisotropy();
  }
  /// As in SiteArrays.
  double nucleation_moment() const {
    return barrier_model_.nucleation_moment * barrier_model_.scale;
  }
  /// The moment [A m^2] by which a field lowers the barrier of a magnet that has `moment`.
  double barrier_moment(double moment) const {
    return barrier_model_.has_rule() ? nucleation_moment() : moment;
  }
  const SiteValues& beta() const { return beta_; }
  const SiteValues& log_frequency() const { return log_frequency_; }  ///< as in Landscape
  const SiteValues& applied(int component) const { return applied_[component]; }
  const SiteValues& custom(int component) const { return custom_[component]; }
  const BarrierModel& barrier_model() const { return barrier_model_; }
  const Coupling* coupling() const { return stray_.coupling(); }
  const Neighbours* neighbours() const { return exchange_field_.neighbours(); }
  double exchange() const { return exchange_; }
  const ListedCouplings* listed() const { return listed_field_.couplings(); }
  PathPreference preference() const { return preference_; }

  /// The magnets that have a listed coupling with this one.
  std::span<const Partner> partners(int index) const {
    return listed() != nullptr ? listed()->of(index) : std::span<const Partner>{};
  }

  double highest_frequency() const { return highest_frequency_; }  ///< [Hz]
  bool frequencies_differ() const { return frequencies_differ_; }
  bool pinned(Site site) const { return log_frequency_[site] == -kInfinity; }
  bool has_pins() const { return log_frequency_.smallest() == -kInfinity; }
  bool all_pinned() const { return log_frequency_.largest() == -kInfinity; }

  /// The field components that barriers depend on.
  int barrier_components() const { return barrier_model_.rho == 0 ? 1 : 2; }

  /// The revisions from which caches build their Stamp.
  struct Revisions {
    Revision spins;
    Revision structure;   ///< pair models, neighbours and listed couplings
    Revision field;       ///< the applied field
    Revision variation;   ///< the origin of field_variation()
    Revision parameters;  ///< all parameters but the applied field; includes `structure`
  };
  const Revisions& revisions() const { return revisions_; }

  /// A bound on the total variation of the applied field at any site since the last reset, summed
  /// over components [T].
  double field_variation() const { return field_variation_; }
  void reset_field_variation() {
    field_variation_ = 0;
    revisions_.variation.advance();
  }

  // Spins.

  const PaddedVector<int8_t>& spins() const { return state_.spins; }
  void set_spins(std::span<const int8_t> spins);
  int magnets() const { return magnets_; }

  /// The sum of the magnets' unit vectors.
  Vector3 spin_sum() const;

  /// The sum of the magnets' moment vectors [A m^2]. After the first call, flip() keeps it current.
  Vector3 moment_sum();

  /// Reverses one magnet. Returns the estimated time [ns].
  double flip(Site site);

  /// The window of sites whose stored energies a switch changes, for this `reach` of the stray
  /// field. It covers the exchange neighbours too.
  Window affected_window(int reach) const;
  bool affects_all(const Window& window) const { return window.covers_all() && !follows_tree(); }

  /// Calls visit(block) for the sites whose stored energies the switch just made at `site` changed.
  template <class Visit>
  void for_each_affected(const Window& window, Site site, const Visit& visit) const {
    const auto visit_one = [&](Site one) { visit(Block{one.row, one.column, 1, 1}); };
    if (!follows_tree()) {
      window.for_each_block(site.row, extent().cell(site.column), extent().basis,
                            [&](const Block& block, int, int) { visit(block); });
    } else {
      if (coupling() == nullptr) {
        visit_one(site);
      } else {
        for (const Block& block : *stray_.backend().updated_sites()) visit(block);
      }
      if (neighbours() != nullptr)
        neighbours()->for_each(site, [&](const Link&, Site end) { visit_one(end); });
    }
    for (const Partner& partner : partners(extent().index(site)))
      visit_one(extent().site(partner.site));
  }

  /// For samplers that need no stored fields: they flip spins directly, and then report by how much
  /// the sum of each sublattice changed.
  int8_t* begin_direct_flips();
  void add_to_spin_sum(int q, int64_t change) { spin_sums_[q] += change; }

  // Fields.

  /// The Plan that prepare() would choose. Without a coupling, the window is one cell.
  const Plan& plan(Demand demand);

  /// Readies the fields for a run, and chooses how switches will update them.
  void prepare(Demand demand);

  /// Makes the first `components` of every field exact.
  void make_exact(int components);

  /// In place of prepare(), for a sampler with stray fields of its own. Those of the system then
  /// follow the switches only while someone reads them.
  void release_stray_field();
  /// A view in which the stray field is zero. It holds until a parameter or the applied field
  /// changes.
  SiteArrays arrays_without_stray_field();
  /// A bound on each component of a magnet's energy from exchange and listed couplings [J].
  double largest_local_energy() const;
  /// Frees scratch memory. No result depends on it.
  void trim();
  /// Forgets all running sums, so that what follows depends on spins and parameters alone.
  void forget_fields();

  /// Valid from prepare() or make_exact() until a parameter changes.
  const SiteArrays& arrays() const { return arrays_; }

  /// A view in which only spins and parameters can be relied on.
  const SiteArrays& parameter_arrays() {
    refresh_arrays();
    return arrays_;
  }

  StrayField& stray() { return stray_; }
  const SpinState& spin_state() const { return state_; }

  /// E [J] and the full landscape of one magnet, with its residual included.
  double exact_energy(Site site);
  Landscape<double> exact_landscape(Site site);

 private:
  void note_change(bool changed) {
    if (changed) revisions_.parameters.advance();
  }
  bool follows_tree() const {
    return lattice_->scattered && preference_ != PathPreference::kEager &&
           (coupling() == nullptr || stray_.backend().updated_sites() != nullptr);
  }
  void refresh_arrays();
  void find_largest_free_moment();
  void derive_rule_anisotropy();

  std::shared_ptr<const Lattice> lattice_;
  const Kernels* kernels_;
  int threads_;

  SpinState state_;
  int magnets_ = 0;
  std::vector<int64_t> spin_sums_;  ///< per sublattice
  std::optional<Vector3> moment_sum_;
  double largest_free_moment_ = 0;

  SiteValues zeros_;
  std::vector<SiteValues> plain_;
  SiteValues beta_, log_frequency_, applied_[2], custom_[2];
  double highest_frequency_ = 1e10;
  bool frequencies_differ_ = false;
  double exchange_ = 0;
  BarrierModel barrier_model_;
  std::shared_ptr<const TabulatedLaw> tabulated_law_;
  SiteValues switching_fields_, rule_anisotropy_;
  PathPreference preference_ = PathPreference::kAutomatic;
  Revisions revisions_;
  double field_variation_ = 0;

  StrayField stray_;
  ExchangeField exchange_field_;
  ListedField listed_field_;
  SiteArrays arrays_{};
  std::vector<double> scratch_;

  /// The last choice of window for each use, and what it was made for.
  struct Planned {
    Plan plan;
    int components = 0;
    double strength = -1;
  };
  std::array<Planned, 4> planned_;
};

}  // namespace hotspice
