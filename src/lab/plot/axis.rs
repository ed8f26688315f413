//! What a plot's axes can show, and the columns that hold it.

/// What a plot shows from left to right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Axis {
    Ebn0,
    Snr,
    Phase,
    PowerRatio,
}

/// What a panel shows from bottom to top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum ErrorRate {
    Ber,
    Fer,
    /// Of the symbols of a ring code
    Ser,
}

impl Axis {
    pub(super) const ALL: [Self; 4] = [Self::Ebn0, Self::Snr, Self::Phase, Self::PowerRatio];

    pub(super) fn column(self) -> &'static str {
        ["ebn0_db", "snr_db", "phase", "power_ratio"][self as usize]
    }
}

impl ErrorRate {
    pub(super) const ALL: [Self; 3] = [Self::Ber, Self::Fer, Self::Ser];

    pub(super) fn column(self) -> &'static str {
        ["ber", "fer", "ser"][self as usize]
    }

    pub(super) fn title(self) -> &'static str {
        ["Bit error rate", "Frame error rate", "Symbol error rate"][self as usize]
    }
}
