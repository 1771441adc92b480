"""From YAML text and command-line flags to validated blocks of a spec."""
