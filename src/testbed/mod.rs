//! One node of a testbed, from its config file.
