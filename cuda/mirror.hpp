// The device's copy of a System. Only what has changed crosses the bus.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "field/stencil.hpp"
#include "structure.hpp"

namespace hotspice::cuda {

class Mirror {
 public:
  explicit Mirror(std::shared_ptr<SharedStructure> structures)
      : structures_(std::move(structures)) {}

  /// Uploads what differs. `components` of the stray field are stored; 0 asks for the stencil.
  const Model& synchronise(System& system, int components) {
    const System::Revisions& revisions = system.revisions();
    structure_stamp_.refresh(Stamp(revisions.structure), [&] { upload_structure(system); });
    spin_stamp_.refresh(Stamp(revisions.spins), [&] {
      spins_.upload(system.spins());
      stored_components_ = 0;
    });
    if (moment_.stamp != Stamp(system.moment().revision())) stored_components_ = 0;

    model_ = structure_->model(system, components);
    model_.uses_stencil = components == 0;
    model_.stencil = {stencil_terms_.data(), stencil_starts_.data()};
    if (stored_components_ < model_.components) upload_fields(system, model_.components);
    // Field components that this run does not update go stale.
    stored_components_ = model_.components;

    SiteArrays& arrays = model_.arrays;
    arrays.spins = model_.spins = spins_.data();
    arrays.moment = moment_.follow(system.moment());
    for (int slot = 0; slot < kPlainParameters; ++slot)
      arrays.plain[slot] = plain_[slot].follow(system.plain(kParameters[kFirstPlain + slot].which));
    if (system.barrier_model().has_rule()) {
      arrays.plain[static_cast<int>(Parameter::kAnisotropy) - kFirstPlain] =
          rule_anisotropy_.follow(system.barrier_anisotropy());
    }
    arrays.beta = beta_.follow(system.beta());
    arrays.log_frequency = log_frequency_.follow(system.log_frequency());
    for (const int component : {kAlong, kAcross}) {
      arrays.terms[component].applied = applied_[component].follow(system.applied(component));
      if (component >= model_.components) continue;
      model_.stray[component] = stray_[component].data();
      arrays.terms[component].stray = {model_.stray[component], arrays.row_length};
    }
    return model_;
  }

  /// The `components` for synchronise() that give the energies from what the last run left stored.
  int components_for_sums(System& system) {
    return model_.uses_stencil && stencil(system) ? 0 : larger(stored_components_, 1);
  }

  const std::optional<Stencil>& stencil(const System& system) {
    stencil_stamp_.refresh(Stamp(system.revisions().structure),
                           [&] { stencil_ = Stencil::of(system); });
    return stencil_;
  }

  const Vector3* axes() const { return structure_->axes(); }
  bool ahead() const { return ahead_; }

  void note_switches(int64_t count) {
    ahead_ = ahead_ || count > 0;
    switches_followed_ += count;
  }

  /// Has the fields computed afresh once rounding errors have had time to grow.
  void limit_drift() {
    if (switches_followed_ > 1 << 20) stored_components_ = 0;
  }

  void download(System& system) {
    std::vector<int8_t> spins(system.spins().size());
    spins_.download(spins);
    system.set_spins(spins);
    spin_stamp_ = Stamp(system.revisions().spins);
    ahead_ = false;
  }

 private:
  struct Copy {
    Buffer<double> buffer;
    Stamp stamp;

    Rows follow(const SiteValues& values) {
      stamp.refresh(Stamp(values.revision()), [&] { buffer.upload(values.stored()); });
      return {buffer.data(), values.rows().stride};
    }
  };

  void upload_structure(const System& system) {
    stored_components_ = 0;
    structure_.reset();
    structure_ = structures_->of(system);
    if (const std::optional<Stencil>& few = stencil(system)) {
      stencil_terms_.upload(few->terms);
      stencil_starts_.upload(few->starts);
    }
  }

  /// Uploads the exact fields from the host's FFT.
  void upload_fields(System& system, int components) {
    if (ahead_) download(system);
    system.make_exact(components);
    for (int component = 0; component < components; ++component)
      stray_[component].upload({system.stray().values(component), system.spins().size()});
    switches_followed_ = 0;
  }

  std::shared_ptr<SharedStructure> structures_;
  std::shared_ptr<Structure> structure_;
  Model model_{};
  Buffer<int8_t> spins_;
  Copy moment_, plain_[kPlainParameters], rule_anisotropy_, beta_, log_frequency_, applied_[2];
  Buffer<double> stray_[2];
  Buffer<int> stencil_starts_;
  Buffer<StencilTerm> stencil_terms_;
  std::optional<Stencil> stencil_;

  Stamp structure_stamp_, stencil_stamp_, spin_stamp_;
  int stored_components_ = 0;
  int64_t switches_followed_ = 0;
  bool ahead_ = false;
};

}  // namespace hotspice::cuda
