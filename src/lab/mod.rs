//! Error-rate runs, code design and plots.
