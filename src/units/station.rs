//! Who transmits.

use std::fmt;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

/// One of the two users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum User {
    /// User A.
    A,
    /// User B.
    B,
}

impl User {
    /// A, then B.
    pub const BOTH: [Self; 2] = [Self::A, Self::B];

    /// The user at the far end.
    pub fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }
}

impl fmt::Display for User {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::A => "user A",
            Self::B => "user B",
        })
    }
}

/// A node of the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Station {
    /// A user, on the uplink.
    User(User),
    /// The relay, on the downlink.
    Relay,
    /// The receiver of both users' data in the multiple-access relay channel. It transmits only
    /// acknowledgements.
    Destination,
}

impl fmt::Display for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(user) => user.fmt(f),
            Self::Relay => f.write_str("the relay"),
            Self::Destination => f.write_str("the destination"),
        }
    }
}

/// One value for each user, indexed by [`User`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PerUser<T> {
    /// A's value.
    pub a: T,
    /// B's value.
    pub b: T,
}

impl<T> PerUser<T> {
    /// Computes A's value, then B's.
    pub fn from_fn(mut value: impl FnMut(User) -> T) -> Self {
        Self {
            a: value(User::A),
            b: value(User::B),
        }
    }

    /// As [`Self::from_fn`], but it ends at the first error.
    pub(crate) fn try_from_fn<E>(mut value: impl FnMut(User) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self {
            a: value(User::A)?,
            b: value(User::B)?,
        })
    }

    /// The same value for both.
    pub fn both(value: T) -> Self
    where
        T: Clone,
    {
        Self::from_fn(|_| value.clone())
    }

    /// Converts each value.
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> PerUser<U> {
        PerUser {
            a: convert(self.a),
            b: convert(self.b),
        }
    }

    /// Borrows each value.
    pub fn each_ref(&self) -> PerUser<&T> {
        PerUser::from_fn(|user| &self[user])
    }
}

impl<T> Index<User> for PerUser<T> {
    type Output = T;

    fn index(&self, user: User) -> &T {
        match user {
            User::A => &self.a,
            User::B => &self.b,
        }
    }
}

impl<T> IndexMut<User> for PerUser<T> {
    fn index_mut(&mut self, user: User) -> &mut T {
        match user {
            User::A => &mut self.a,
            User::B => &mut self.b,
        }
    }
}
