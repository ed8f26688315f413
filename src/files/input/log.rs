//! A program's output, as it would have stood in its terminal at the end.

use std::path::Path;

use anyhow::Result;

use super::bytes::read_bytes;
use super::text::{plain_lines, with_own_line_ends};
use crate::error::bad_input;

/// Reads a text file without its colour codes. Of a line that was rewritten, as progress lines are,
/// only the last state is kept. Also says whether there was such a line.
pub(crate) fn read_log(path: &Path, max_bytes: u64) -> Result<(String, bool)> {
    let text = with_own_line_ends(&read_bytes(path, max_bytes)?);
    let text = without_colours(&text.map_err(|cause| bad_input!("{}: {cause}", path.display()))?);
    let text = text.replace("\r\n", "\n");
    let kept = without_rewritten(&text);
    Ok((plain_lines(&kept), kept.len() < text.len()))
}

/// Removes ANSI control sequences: an escape and `[`, some numbers, and a letter.
fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\u{1b}[");
    let first = pieces.next();
    let after_code = pieces.map(|piece| {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        rest.strip_prefix(|c: char| c.is_ascii_alphabetic())
            .unwrap_or(rest)
    });
    first.into_iter().chain(after_code).collect()
}

/// A piece is rewritten if the next has the same first number, and if it is either marked with
/// Sionna's `iter:` or ends in a carriage return. Excel on macOS can end all its lines with one, so
/// that counts only in a text that has line feeds too.
fn without_rewritten(text: &str) -> String {
    let (has_line_feeds, mut kept) = (text.trim_end().contains('\n'), String::new());
    let first_number = |piece: &str| {
        let mut words = piece.split(|c: char| c.is_whitespace() || "|,;=:".contains(c));
        words.find_map(|word| word.parse::<f64>().ok())
    };
    let mut pieces = text.split_inclusive(['\r', '\n']).peekable();
    while let Some(piece) = pieces.next() {
        let is_passing = has_line_feeds && piece.ends_with('\r') || piece.contains("|iter:");
        let next = pieces
            .peek()
            .filter(|_| is_passing)
            .and_then(|next| first_number(next));
        if next.is_none() || next != first_number(piece) {
            kept += piece;
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_progress_line_keeps_its_last_state_and_old_mac_lines_all_stay() {
        assert_eq!(
            without_rewritten("x y\n1 .5\r1 .4\n\r2 .3\r2 .2\n"),
            "x y\n1 .4\n\r2 .2\n"
        );
        assert_eq!(
            without_rewritten("1 |.5|iter: 0\n1 |.4|done\n"),
            "1 |.4|done\n"
        );
        for whole in ["x y\r1 .5\r1 .4\n", "x y\n1 .5\r2 .4\r"] {
            assert_eq!(without_rewritten(whole), whole);
        }
    }

    #[test]
    fn colours_go_and_their_text_stays() {
        assert_eq!(without_colours("\u{1b}[1;32mBER\u{1b}[0m 5"), "BER 5");
    }
}
