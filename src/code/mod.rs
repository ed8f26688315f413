//! Parity matrices and their files, encoders, and the built-in codes.
