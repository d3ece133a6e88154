//! Numbers in files: binary encodings, files' own numbering of nodes, and fast writing of rows.

use crate::base::parallel::OnThreads;
use crate::base::parallel::ranges;
use std::{collections::HashMap, io::Write};

#[derive(Clone, Copy, PartialEq)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Scalar {
    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    /// `bytes` must be `size` long.
    #[inline]
    pub fn decode(self, bytes: &[u8], big_endian: bool) -> f64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
        match self {
            Self::Unsigned(_) => bits as f64,
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Float(4) => f64::from(f32::from_bits(bits as u32)),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

/// From a file's numbers, which may have gaps and any order, to places in a list.
#[derive(Default)]
pub struct Numbering {
    /// One more than the place; 0 for none.
    small: Vec<u32>,
    large: HashMap<u64, u32>,
}

impl Numbering {
    /// Returns false if the number was taken.
    pub fn insert(&mut self, number: u64, place: usize) -> bool {
        /// A list up to this number is small. Beyond, it must be a quarter full.
        const ALWAYS_LISTED: u64 = 1 << 16;
        if self.get(number).is_some() {
            return false;
        }
        if number < ALWAYS_LISTED + 4 * place as u64 {
            self.small.resize(self.small.len().max(number as usize + 1), 0);
            self.small[number as usize] = place as u32 + 1;
        } else {
            self.large.insert(number, place as u32);
        }
        true
    }

    #[inline]
    pub fn get(&self, number: u64) -> Option<u32> {
        self.small
            .get(number as usize)
            .and_then(|place| place.checked_sub(1))
            .or_else(|| self.large.get(&number).copied())
    }
}

/// A line of numbers in the making.
pub struct Row<'a>(&'a mut Vec<u8>);

impl Row<'_> {
    #[inline]
    pub fn integer(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.0.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
        self.0.push(b' ');
        self
    }

    #[inline]
    pub fn real(&mut self, value: f64) -> &mut Self {
        self.0.extend_from_slice(ryu::Buffer::new().format(value).as_bytes());
        self.0.push(b' ');
        self
    }
}

/// Writes `count` lines, which are formatted on threads.
pub fn write_rows(out: &mut dyn Write, count: usize, row: impl Fn(usize, &mut Row) + Sync) -> std::io::Result<()> {
    /// About a hundred kilobytes.
    const ROWS_TO_A_TASK: usize = 4096;
    write_pieces(out, count, ROWS_TO_A_TASK, |rows, text| {
        for index in rows {
            row(index, &mut Row(text));
            text.pop();
            text.push(b'\n');
        }
    })
}

/// Writes what `encode` makes of each range of `size` items, in order, a few megabytes at a time.
pub fn write_pieces(
    out: &mut dyn Write,
    count: usize,
    size: usize,
    encode: impl Fn(std::ops::Range<usize>, &mut Vec<u8>) + Sync,
) -> std::io::Result<()> {
    let mut pieces = vec![Vec::new(); 8];
    for start in (0..count).step_by(8 * size) {
        pieces.iter_mut().for_each(Vec::clear);
        let parts = ranges((count - start).min(8 * size), size).zip(&mut pieces);
        parts.each_on_threads(|(items, bytes)| encode(start + items.start..start + items.end, bytes));
        pieces.iter().try_for_each(|bytes| out.write_all(bytes))?;
    }
    Ok(())
}
