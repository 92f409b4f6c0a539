//! Response files: `@FILE` stands for the arguments in FILE.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use crate::Error;

const MOST_FILES: usize = 2000;

/// The arguments with every response file read. As for gcc, one that cannot be read stays as it is.
pub(super) fn expanded(arguments: &[OsString]) -> Result<Vec<OsString>, Error> {
    let mut pending: Vec<OsString> = arguments.iter().rev().cloned().collect();
    let (mut words, mut files) = (Vec::new(), 0);
    while let Some(word) = pending.pop() {
        match word.as_bytes().strip_prefix(b"@").and_then(|path| fs::read(OsStr::from_bytes(path)).ok()) {
            Some(_) if files == MOST_FILES => {
                return Err(Error::Unsupported("there are too many response files; does one name itself?".to_owned()));
            }
            Some(text) => {
                files += 1;
                pending.extend(split(&text).into_iter().rev());
            }
            None => words.push(word),
        }
    }
    Ok(words)
}

/// White space parts the words, except within quotes or after a backslash.
fn split(text: &[u8]) -> Vec<OsString> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<Vec<u8>>, None);
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => word.get_or_insert_default().extend(bytes.next()),
            _ if quote == Some(byte) => quote = None,
            b'"' | b'\'' if quote.is_none() => {
                quote = Some(byte);
                word.get_or_insert_default();
            }
            _ if quote.is_none() && byte.is_ascii_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.into_iter().chain(word).map(OsString::from_vec).collect()
}

/// The text of a response file that holds these words.
pub(super) fn quoted(words: &[OsString]) -> Vec<u8> {
    let mut text = Vec::new();
    for word in words {
        text.push(b'"');
        for &byte in word.as_bytes() {
            text.extend(matches!(byte, b'"' | b'\\').then_some(b'\\').into_iter().chain([byte]));
        }
        text.extend(b"\"\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoting_survives_a_round_trip() {
        let words = split(br#" -DA="b c" 'it"s' a\ b\\ '' "#);
        assert_eq!(words, ["-DA=b c", "it\"s", "a b\\", ""]);
        assert_eq!(split(&quoted(&words)), words);
    }
}
