//! The formats of `printf` and `scanf`, and the arguments that go with them.

/// `va_list`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Arguments {
    words_offset: u32,
    floats_offset: u32,
    on_stack: *mut usize,
    registers: *mut u8,
}

const WORD_REGISTERS_END: u32 = 48;
const FLOAT_REGISTERS_END: u32 = 176;

impl Arguments {
    /// Where the next integer or pointer is.
    pub unsafe fn next_word(&mut self) -> *mut usize {
        if self.words_offset < WORD_REGISTERS_END {
            self.words_offset += 8;
            return unsafe { self.registers.add(self.words_offset as usize - 8) }.cast();
        }
        self.on_stack = unsafe { self.on_stack.add(1) };
        unsafe { self.on_stack.sub(1) }
    }

    pub fn skip_float(&mut self, is_long: bool) {
        if is_long {
            self.on_stack = self.on_stack.map_addr(|address| address.next_multiple_of(16) + 16);
        } else if self.floats_offset < FLOAT_REGISTERS_END {
            self.floats_offset += 16;
        } else {
            self.on_stack = self.on_stack.wrapping_add(1);
        }
    }
}

/// Arguments that have been made to point at copies, until this is dropped.
#[derive(Default)]
pub struct Diverted(Vec<(*mut usize, usize, Vec<u8>)>);

impl Diverted {
    pub unsafe fn divert(&mut self, argument: *mut usize, mut copy: Vec<u8>) {
        self.0.push((argument, unsafe { argument.replace(copy.as_mut_ptr() as usize) }, copy));
    }

    /// Where each pointed, with its copy.
    pub fn copies(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.0.iter().map(|(_, original, copy)| (*original, &copy[..]))
    }
}

impl Drop for Diverted {
    fn drop(&mut self) {
        // SAFETY: the call that the arguments are for has not returned yet.
        self.0.iter().for_each(|&(argument, original, _)| unsafe { *argument = original });
    }
}

/// One `%…` of a format.
pub struct Conversion<'a> {
    /// What stands before the precision, and the precision without its dot.
    pub width: &'a [u8],
    pub precision: Option<&'a [u8]>,
    pub modifiers: &'a [u8],
    pub letter: u8,
}

pub fn number(digits: &[u8]) -> Option<usize> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// The conversions, up to the first that names its argument by number.
pub fn conversions(mut format: &[u8]) -> impl Iterator<Item = Conversion<'_>> {
    std::iter::from_fn(move || {
        format = &format[format.iter().position(|&byte| byte == b'%')? + 1..];
        let mut take = |allowed: &[u8]| {
            format.split_off(..format.iter().take_while(|byte| allowed.contains(byte)).count()).unwrap_or_default()
        };
        let (width, has_precision, precision) =
            (take(b"-+ #'I*0123456789"), !take(b".").is_empty(), take(b"*0123456789"));
        let (modifiers, letter) = (take(b"hlLqjzZt"), *format.split_off_first().filter(|&&letter| letter != b'$')?);
        if letter == b'[' {
            let first = usize::from(format.starts_with(b"^")) + 1;
            format = format.get(first + format.get(first..)?.iter().position(|&byte| byte == b']')?..)?;
        }
        Some(Conversion { width, precision: has_precision.then_some(precision), modifiers, letter })
    })
}
