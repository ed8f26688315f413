//! A whole file in memory, unpacked if it is gzip, and never larger than its reader allows.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Result;
use flate2::read::MultiGzDecoder;

use super::signature::Signature;
use crate::error::bad_input;

/// Reads a file that has at most `max_bytes`, both as it is and unpacked.
pub(crate) fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let name = path.display();
    let unreadable = |cause| bad_input!("cannot read {name}: {cause}");
    let too_large = || bad_input!("{name}: over the limit of {max_bytes} bytes");
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > max_bytes {
        return Err(too_large());
    }
    let bytes = at_most(file, max_bytes).map_err(unreadable)?;
    let bytes = bytes.ok_or_else(too_large)?;
    if Signature::of(&bytes) != Some(Signature::Gzip) {
        return Ok(bytes);
    }
    let unpacked = gunzip(path, &bytes[..], max_bytes)?;
    unpacked.ok_or_else(|| bad_input!("{name}: unpacks to over the limit of {max_bytes} bytes"))
}

/// Unpacks the content of the file `path`. Gives `None` as soon as that is over `max_bytes`.
pub(crate) fn gunzip(path: &Path, packed: impl Read, max_bytes: u64) -> Result<Option<Vec<u8>>> {
    at_most(MultiGzDecoder::new(packed), max_bytes).map_err(|cause| {
        let name = path.display();
        bad_input!("{name}: this gzip file is damaged or cut short: {cause}")
    })
}

fn at_most(source: impl Read, max_bytes: u64) -> std::io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    source.take(max_bytes + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= max_bytes).then_some(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gzip;

    fn read(content: &[u8], max_bytes: u64) -> Result<Vec<u8>, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), content).unwrap();
        read_bytes(file.path(), max_bytes).map_err(|error| error.to_string())
    }

    #[test]
    fn joined_gzip_files_unpack_to_both_contents() {
        let joined = [gzip(b"one "), gzip(b"two")].concat();
        assert_eq!(read(&joined, 99).unwrap(), b"one two");
    }

    #[test]
    fn the_limit_holds_after_unpacking() {
        let packed = gzip(&[b'0'; 1000]);
        assert_eq!(read(&packed, 1000).unwrap().len(), 1000);
        let message = read(&packed, 999).unwrap_err();
        assert!(message.contains("unpacks to over the limit of 999 bytes"));
    }

    #[test]
    fn a_gzip_file_cut_anywhere_is_refused() {
        let packed = gzip(b"1 0 1\n0 1 1\n");
        for length in 4..packed.len() {
            let message = read(&packed[..length], 99).unwrap_err();
            assert!(message.contains("cut short"), "{length}: {message}");
        }
    }
}
