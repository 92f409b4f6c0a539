//! Records on their way through a file, so that memory stays flat however many there are.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use crate::protocol::{PACKED_BYTES, Packer, Record, Words};

const BLOCK: usize = 1 << 17;

/// A short run's records never reach the disk.
pub(crate) struct Spool {
    path: PathBuf,
    file: Option<File>,
    packer: Packer,
    /// What is not in the file yet is `block[..filled]`.
    block: Vec<u8>,
    filled: usize,
}

impl Spool {
    pub(crate) fn new(path: PathBuf) -> Spool {
        Spool { path, file: None, packer: Packer::default(), block: vec![0; BLOCK + PACKED_BYTES], filled: 0 }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, words: &Words) -> io::Result<()> {
        self.filled += self
            .packer
            .pack(words, self.block[self.filled..].first_chunk_mut().expect("a block has room for one more"));
        if self.filled > BLOCK { self.flush() } else { Ok(()) }
    }

    pub(crate) fn push_with(&mut self, text: &[u8], record: Record) -> io::Result<()> {
        Record::carrying(text).try_for_each(|part| self.push(&part.encode()))?;
        self.push(&record.encode())
    }

    fn flush(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(File::create(&self.path)?),
        };
        file.write_all(&self.block[..std::mem::take(&mut self.filled)])
    }

    /// Leaves all of it in the file, for the runtime to read.
    pub(crate) fn publish(mut self) -> io::Result<()> {
        self.flush()?;
        self.file.iter().try_for_each(|mut file| file.write_all(&[0; PACKED_BYTES]))
    }

    pub(crate) fn records(&self) -> io::Result<Records> {
        let rest = io::Cursor::new([&self.block[..self.filled], &[0; PACKED_BYTES]].concat());
        Ok(Records::new(if self.file.is_some() {
            Box::new(File::open(&self.path)?.chain(rest))
        } else {
            Box::new(rest)
        }))
    }
}

pub(crate) struct Records {
    source: Box<dyn Read>,
    packer: Packer,
    block: Vec<u8>,
    position: usize,
    /// The text of the record that was read last.
    pub(crate) text: Vec<u8>,
    is_in_text: bool,
}

impl Records {
    /// `source` ends in padding.
    pub(crate) fn new(source: Box<dyn Read>) -> Records {
        Records {
            source,
            packer: Packer::default(),
            block: Vec::new(),
            position: 0,
            text: Vec::new(),
            is_in_text: false,
        }
    }

    pub(crate) fn next(&mut self) -> io::Result<Option<Record>> {
        while let Some(words) = self.next_words()? {
            if let Some(record) = self.decode(&words)? {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    #[inline(always)]
    pub(crate) fn next_words(&mut self) -> io::Result<Option<Words>> {
        if self.position + PACKED_BYTES >= self.block.len() && !self.refill()? {
            return Ok(None);
        }
        let (words, len) = self.packer.unpack(self.block[self.position..].first_chunk().expect("it has been refilled"));
        self.position += len;
        Ok(Some(words))
    }

    /// `None` for a part of the next record's text.
    pub(crate) fn decode(&mut self, words: &Words) -> io::Result<Option<Record>> {
        let record = Record::decode(words).ok_or_else(|| io::Error::other("the program has overwritten its log"))?;
        if !std::mem::replace(&mut self.is_in_text, matches!(record, Record::Text(..))) {
            self.text.clear();
        }
        let Record::Text(len, bytes) = record else { return Ok(Some(record)) };
        self.text.extend_from_slice(&bytes[..len.into()]);
        Ok(None)
    }

    #[cold]
    fn refill(&mut self) -> io::Result<bool> {
        self.block.drain(..std::mem::take(&mut self.position));
        self.source.by_ref().take(BLOCK as u64).read_to_end(&mut self.block)?;
        Ok(self.block.len() > PACKED_BYTES)
    }
}
