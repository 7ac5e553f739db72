// The table of the parameters that each magnet has for itself.
//
// To add one, append an enumerator and a row. Python then has it as a keyword of every lattice and
// as an editable array of `Magnets`; it is checked, copied and saved, and a file that lacks it
// gives it its default. Formulas read it with SiteArrays::parameter().
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace hotspice {

/// The disorder of seeded ensembles depends on these numbers: append, never renumber.
enum class Parameter : uint8_t {
  // System derives other arrays from these: 1/kT, the sources of the field, and log_frequency.
  kTemperature,
  kMoment,
  kFrequency,
  kPinned,
  // From here on, the samplers see a parameter as the user gave it.
  kAnisotropy,
};

/// The values that a parameter may take. All are finite.
enum class Range : uint8_t { kAny, kNonNegative, kPositive, kFlag };

struct ParameterRow {
  Parameter which;
  const char* name;     ///< in Python and in files
  const char* meaning;  ///< the docstring of the member, without the unit
  const char* unit;     ///< empty for a pure number
  double default_value;
  Range range;
  bool in_empty_cells = false;  ///< whether its array shows a value, and not 0, off the magnets
  bool always_stored = false;   ///< whether files hold it even while it has its default
};

/// In the order of Parameter.
inline constexpr std::array kParameters{
    ParameterRow{Parameter::kTemperature, "T", "Temperature", "K", 300, Range::kNonNegative, true,
                 true},
    // The default is that of a Permalloy island of 2e-22 m^3.
    ParameterRow{Parameter::kMoment, "moment", "Magnetic moment", "A m²", 1.6e-16,
                 Range::kNonNegative, false, true},
    ParameterRow{Parameter::kFrequency, "attempt_freq", "Attempt frequency", "Hz", 1e10,
                 Range::kPositive, true},
    ParameterRow{Parameter::kPinned, "pinned", "True for magnets that never switch", "", 0,
                 Range::kFlag},
    ParameterRow{Parameter::kAnisotropy, "E_B", "Barrier of a lone magnet", "J", 0,
                 Range::kNonNegative, false, true},
};

/// The rows from here on are *plain*: they reach the samplers unchanged.
constexpr int kFirstPlain = static_cast<int>(Parameter::kAnisotropy);
constexpr int kPlainParameters = static_cast<int>(kParameters.size()) - kFirstPlain;

static_assert(
    [] {
      for (size_t place = 0; place < kParameters.size(); ++place) {
        if (static_cast<size_t>(kParameters[place].which) != place) return false;
      }
      return true;
    }(),
    "the rows of kParameters must be in the order of Parameter");

}  // namespace hotspice
