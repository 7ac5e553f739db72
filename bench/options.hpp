// The command line of the benchmark.
#pragma once

#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace hotspice {

/// Each option takes one value, or a comma-separated list for a table of all combinations.
class Options {
 public:
  struct Option {
    std::string value, help;
  };

  Options(std::map<std::string, Option> defaults, const std::vector<std::string>& arguments)
      : options_(std::move(defaults)) {
    for (size_t i = 0; i < arguments.size(); ++i) {
      const std::string& argument = arguments[i];
      if (argument == "--help" || argument == "--json") {
        (argument == "--help" ? help : json) = true;
        continue;
      }
      const auto option =
          argument.starts_with("--") ? options_.find(argument.substr(2)) : options_.end();
      if (option == options_.end())
        throw std::invalid_argument("unknown option " + argument + "; try --help");
      if (++i == arguments.size()) throw std::invalid_argument(argument + " needs a value");
      option->second.value = arguments[i];
    }
  }

  std::vector<std::string> list(const std::string& name) const {
    std::vector<std::string> items;
    std::istringstream text(options_.at(name).value);
    for (std::string item; std::getline(text, item, ',');) items.push_back(item);
    if (items.empty()) throw std::invalid_argument("--" + name + " needs a value");
    return items;
  }

  const std::string& text(const std::string& name) const { return options_.at(name).value; }

  static double number(const std::string& name, const std::string& text, double least,
                       double most) {
    std::istringstream stream(text);
    double value = 0;
    if (stream >> value && stream.eof() && value >= least && value <= most) return value;
    std::ostringstream message;
    message << "--" << name << " needs a number from " << least << " to " << most << ", got '"
            << text << "'";
    throw std::invalid_argument(message.str());
  }

  double number(const std::string& name, double least, double most) const {
    return number(name, text(name), least, most);
  }

  template <class T>
  static T choice(const std::string& name, const std::string& text,
                  const std::map<std::string, T>& known) {
    if (known.contains(text)) return known.at(text);
    std::string names;
    for (const auto& entry : known) names += " " + entry.first;
    throw std::invalid_argument("unknown --" + name + " '" + text + "'; choose from" + names);
  }

  std::string usage() const {
    std::string lines = "usage: hotspice_bench [--json] [--OPTION VALUE]...\n";
    for (const auto& [name, option] : options_) {
      lines += "  --" + name + std::string(10 - name.size(), ' ') + option.help + " [" +
               option.value + "]\n";
    }
    return lines;
  }

  bool help = false, json = false;

 private:
  std::map<std::string, Option> options_;
};

}  // namespace hotspice
