//! From a file of results to points.
//!
//! `results` reads a file into points (`row`), if need be by finding its tables (`table`, `section`)
//! and the meaning of their columns (`columns`, `heading`). `layouts` rearranges results that were not
//! printed as a plain table.

pub(super) mod columns;
pub(super) mod gains;
pub(super) mod heading;
mod layouts;
pub(super) mod number;
pub(super) mod results;
pub(super) mod row;
pub(super) mod section;
pub(super) mod table;
