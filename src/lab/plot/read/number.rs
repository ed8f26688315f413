//! Numbers as spreadsheets write them.

use crate::files::read_number;

/// No level, angle or ratio is larger, and no error rate but zero is smaller than its inverse.
pub(in crate::lab::plot) const MAX_MAGNITUDE: f64 = 1e30;

/// Spreadsheets may write a decimal comma or a true minus. No level or error rate reaches thousands.
pub(in crate::lab::plot) fn parse_number(column: &str, text: &str) -> Result<Option<f64>, String> {
    if matches!(
        text.to_lowercase().as_str(),
        "" | "-" | "na" | "n/a" | "nan" | "null"
    ) {
        return Ok(None);
    }
    match read_number(text) {
        Some(value) if value.abs() <= MAX_MAGNITUDE => Ok(Some(value)),
        _ => {
            let start: String = text.chars().take(24).collect();
            Err(format!(
                "{column} is {start:?}, which is not a usable number"
            ))
        }
    }
}

pub(in crate::lab::plot) fn is_number(text: &str) -> bool {
    read_number(text).is_some_and(|value| !value.is_nan())
}

/// Takes bits a second, which do reach thousands, and gives kbit/s.
pub(in crate::lab::plot) fn parse_goodput(column: &str, text: &str) -> Result<Option<f64>, String> {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((whole, rest)) = text.split_once([',', '.'])
        && (1..=3).contains(&whole.len())
        && rest.len() == 3
        && is_digits(rest)
    {
        return Err(format!(
            "{column} is {text:?}, which may be thousands or a fraction; save it without separators"
        ));
    }
    match parse_number(column, text)? {
        Some(bits) if bits < 0.0 => Err(format!("{column} is negative")),
        bits => Ok(bits.map(|bits| bits / 1e3)),
    }
}
