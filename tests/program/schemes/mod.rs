//! The schemes `ra`, `ring` and `qpsk,bpsk`.

mod air;
mod flags;
mod reference;
