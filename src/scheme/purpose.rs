//! The air, or the lab.

/// What a scheme is built for. Defaults differ, and some schemes exist only in simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Packets over a waveform.
    Air,
    /// Error rates on the symbol-level channel.
    Lab,
}
