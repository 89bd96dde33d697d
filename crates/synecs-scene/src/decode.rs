//! Reads a text file in whichever encoding it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Diagnostic, Span};

/// How the files start that are most often given in place of text.
const BINARY_FORMATS: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "it is a workbook or a zip archive, not text"),
    (b"\xd0\xcf\x11\xe0", "it is a workbook, not text"),
    (b"\x1f\x8b", "it is compressed with gzip"),
    (
        b"\x93NUMPY",
        "it is NumPy's binary format; `savetxt` writes text",
    ),
    (b"\x89HDF", "it is HDF5, not text"),
    (b"MATLAB 5.0 MAT", "it is a MATLAB file, not text"),
];

/// The whole of a file of at most `megabytes`, decoded and with plain line ends.
pub fn load(path: &Path, megabytes: u64) -> Result<Span, Diagnostic> {
    let name = path.display().to_string();
    let fail = |cause: String| Diagnostic::error(format!("cannot read `{name}`: {cause}"));
    let bytes = read(path, megabytes).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => fail("there is no such file".into()),
        _ if path.is_dir() => fail("it is a folder".into()),
        _ => fail(error.to_string()),
    })?;
    let text =
        decode(bytes).map_err(|cause| fail(cause.into()).help("save it as plain text in UTF-8"))?;
    Ok(Span::whole(
        &name,
        plain_lines(text),
        path.parent().unwrap_or(Path::new("")),
    ))
}

fn read(path: &Path, megabytes: u64) -> io::Result<Vec<u8>> {
    let limit = megabytes * 1_000_000;
    let too_large = || io::Error::other(format!("it is larger than the limit of {megabytes} MB"));
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    if size > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    if file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let is_it = |format: &&(&[u8], _)| bytes.starts_with(format.0);
    if let Some((_, cause)) = BINARY_FORMATS.iter().find(is_it) {
        return Err(cause);
    }
    let text = match Encoding::for_bom(&bytes)
        .map(|(encoding, _)| encoding)
        .or(unmarked_utf16(&bytes))
    {
        Some(encoding) if encoding != UTF_8 => match encoding.decode_with_bom_removal(&bytes) {
            (text, false) => text.into_owned(),
            (_, true) => return Err("it is not text, or its UTF-16 is damaged"),
        },
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            let bytes = error.as_bytes();
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            WINDOWS_1252
                .decode_without_bom_handling(bytes)
                .0
                .into_owned()
        }),
    };
    if text.contains('\0') {
        Err("it is not text")
    } else {
        Ok(text)
    }
}

/// Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |first: usize| {
        start
            .iter()
            .skip(first)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(first, encoding)| (zeros(first) * 4 > start.len()).then_some(encoding))
}

/// Drops byte-order marks and DOS's end-of-file mark, and turns CRLF and CR into LF.
pub fn plain_lines(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}
