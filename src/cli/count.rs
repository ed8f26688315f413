//! Counts as people type them.

/// More than any machine will count, and exact as a float.
const MAX_COUNT: f64 = 1e15;

/// Reads `50000`, `50_000` or `5e4`.
pub(super) fn parse_count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (1.0..=MAX_COUNT).contains(&count) => Ok(count as u64),
        _ => Err(format!("give a whole number from 1 to {MAX_COUNT:e}")),
    }
}
