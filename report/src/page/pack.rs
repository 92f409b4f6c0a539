//! The encoding of a page's data, which `script/unpack.js` reads: columns of numbers, then texts.

use std::borrow::Cow;
use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use unbraid_lang::printable;

/// Numbers distinct texts from 1. 0 stands for no text.
#[derive(Default)]
pub(super) struct Texts<'a> {
    ids: foldhash::HashMap<Cow<'a, str>, u32>,
    lines: String,
}

impl<'a> Texts<'a> {
    pub(super) fn id(&mut self, text: impl Into<Cow<'a, str>>) -> u32 {
        let next = self.ids.len() as u32 + 1;
        *self.ids.entry(text.into()).or_insert_with_key(|text| {
            self.lines.push('\n');
            self.lines.push_str(&printable(text));
            next
        })
    }
}

#[derive(Default)]
pub(super) struct Columns(Vec<u8>);

impl Columns {
    /// Adds the length, and then each value as its difference from the one before, with the sign in the lowest bit.
    pub(super) fn push(&mut self, column: impl ExactSizeIterator<Item = u32>) {
        self.number(column.len() as u32);
        let mut previous = 0;
        for value in column {
            let step = value.wrapping_sub(previous) as i32;
            self.number(((step << 1) ^ (step >> 31)) as u32);
            previous = value;
        }
    }

    /// Seven bits a byte, the lowest first.
    fn number(&mut self, mut number: u32) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    pub(super) fn finish(mut self, texts: Texts) -> Vec<u8> {
        self.0.extend(texts.lines.as_bytes());
        self.0
    }
}

/// `data` as base64 of zlib. That has no character that means something in HTML, whatever the names are.
pub(super) fn compress(data: &[u8]) -> io::Result<String> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(data)?;
    Ok(BASE64_STANDARD.encode(encoder.finish()?))
}
