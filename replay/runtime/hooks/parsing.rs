//! `scanf`, `strtol` and their kin. libc reads a copy of the text, and writes its results to copies.

use std::ffi::{c_char, c_int};

use super::arguments::{Arguments, Diverted, conversions, number};
use super::stream_input::take_until;
use super::streams::{EOF, HAS_SEEN_END, Stream, stdin};
use crate::conductor::{Bytes, Holder, Role, set_role};

type List = *mut Arguments;

/// Runs `scan`, and then stores what it has assigned. No word of its input is longer than `longest`, if that is known.
unsafe fn assigning(
    me: &mut Holder,
    format: usize,
    list: List,
    longest: Option<usize>,
    scan: impl FnOnce(&mut Holder) -> c_int,
) -> c_int {
    let (format, mut arguments) = unsafe { (me.fetch_string(format, usize::MAX), *list) };
    // For each copy, which assignment it is, and whether it ends in a zero.
    let (mut diverted, mut assignments, mut count) = (Diverted::default(), Vec::new(), 0);
    for conversion in
        conversions(&format).filter(|conversion| conversion.letter != b'%' && !conversion.width.contains(&b'*'))
    {
        let (argument, width) = (unsafe { arguments.next_word() }, number(conversion.width));
        let size = match (conversion.letter.to_ascii_lowercase(), conversion.modifiers) {
            (b'n', _) => continue,
            (b's' | b'[', []) if conversion.letter != b'S' => width.or(longest).map(|len| len + 1),
            (b'c', []) if conversion.letter != b'C' => Some(width.unwrap_or(1)),
            (b'a' | b'e' | b'f' | b'g', b"L" | b"ll" | b"q") => Some(16),
            (b'd' | b'i' | b'o' | b'u' | b'x', b"hh") => Some(1),
            (b'd' | b'i' | b'o' | b'u' | b'x', b"h") => Some(2),
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'a' | b'e' | b'f' | b'g', modifiers) => {
                Some(if modifiers.is_empty() { 4 } else { 8 })
            }
            (b'p', _) => Some(8),
            _ => None,
        };
        if let Some(size) = size {
            unsafe { diverted.divert(argument, vec![0; size]) };
            assignments.push((count, matches!(conversion.letter, b's' | b'[')));
        }
        count += 1;
    }
    let assigned = scan(me);
    for ((address, copy), (_, is_string)) in
        diverted.copies().zip(assignments).filter(|(_, (index, _))| *index < assigned)
    {
        let len = copy.iter().position(|&byte| is_string && byte == 0).map_or(copy.len(), |end| end + 1);
        unsafe { me.store(address, &copy[..len]) };
    }
    assigned
}

unsafe fn scan_text(text: usize, format: usize, list: List, pc: usize, real: impl Fn(usize) -> c_int) -> c_int {
    let Some(mut me) = Holder::enter_new(pc).and_then(|mut me| me.is_called_by_program().then_some(me)) else {
        return real(text);
    };
    let copy = unsafe { me.fetch_string(text, usize::MAX) };
    unsafe { assigning(&mut me, format, list, Some(copy.len()), |me| me.muted(|| real(copy.as_ptr() as usize))) }
}

/// Has `real` scan a copy of the bytes. Returns its result, how many bytes it used, and whether it wanted more.
unsafe fn scan_copy(
    bytes: &[u8],
    mut arguments: Arguments,
    real: &impl Fn(*mut Stream, List) -> c_int,
) -> (c_int, usize, bool) {
    let (text, len, mode) = (bytes.as_ptr(), bytes.len(), c"r".as_ptr());
    unsafe {
        // How often this is tried varies, so its blocks must be libc's.
        let outer = set_role(Role::Inside);
        let copy = real!(fmemopen(text: *const u8, len: usize, mode: *const c_char) -> *mut Stream);
        let assigned = real(copy, &mut arguments);
        let wants_more = (*copy).flags & HAS_SEEN_END != 0;
        let used = real!(ftell(copy: *mut Stream) -> usize);
        real!(fclose(copy: *mut Stream) -> c_int);
        set_role(outer);
        (assigned, used.min(len), wants_more)
    }
}

/// Takes bytes until libc can scan them without wanting more, and puts back what it has not used.
unsafe fn scan_stream(
    stream: *mut Stream,
    format: usize,
    list: List,
    pc: usize,
    real: impl Fn(*mut Stream, List) -> c_int,
) -> c_int {
    let Some(mut me) = Holder::enter_new(pc) else { return real(stream, list) };
    let scan = |me: &mut Holder| unsafe {
        let bytes = take_until(me, stream, usize::MAX, Some(b'\n'), |bytes| {
            !bytes.is_empty() && !scan_copy(bytes, *list, &real).2
        });
        if bytes.is_empty() {
            return EOF;
        }
        let (assigned, used, _) = scan_copy(&bytes, *list, &real);
        me.muted(|| {
            bytes[used..]
                .iter()
                .rev()
                .map(|&byte| c_int::from(byte))
                .for_each(|byte| _ = real!(ungetc(byte: c_int, stream: *mut Stream) -> c_int))
        });
        assigned
    };
    unsafe { assigning(&mut me, format, list, None, scan) }
}

/// glibc has a set of these for each edition of C.
macro_rules! scanners {
    ($($prefix:literal $from_stream:ident $from_text:ident;)*) => {$(
        scanners!(@both $prefix "scanf" 1 "rsi" [pc, list](format: usize) {
            let real = |stream, list| real!($from_stream(stream: *mut Stream, format: usize, list: List) -> c_int);
            scan_stream(stdin, format, list, pc, real)
        });
        scanners!(@both $prefix "fscanf" 2 "rdx" [pc, list](stream: *mut Stream, format: usize) {
            let real = |stream, list| real!($from_stream(stream: *mut Stream, format: usize, list: List) -> c_int);
            scan_stream(stream, format, list, pc, real)
        });
        scanners!(@both $prefix "sscanf" 2 "rdx" [pc, list](text: usize, format: usize) {
            scan_text(text, format, list, pc, |text| real!($from_text(text: usize, format: usize, list: List) -> c_int))
        });
    )*};
    (
        @both $prefix:literal $name:literal $count:literal $register:literal
        [$pc:ident, $list:ident]($($argument:ident: $type:ty),*) $body:block
    ) => {
        variadic!(concat!($prefix, $name), $count $register, [$pc]($($argument: $type,)* $list: List) -> c_int $body);
        hook!(concat!($prefix, "v", $name), [$pc]($($argument: $type,)* $list: List) -> c_int $body);
    };
}

scanners! {
    "" vfscanf vsscanf;
    "__isoc99_" __isoc99_vfscanf __isoc99_vsscanf;
    "__isoc23_" __isoc23_vfscanf __isoc23_vsscanf;
}

/// Has `parse` read a copy of as much of the text as could be a number, and say where that ends.
unsafe fn parse_number<T>(
    me: &mut Holder,
    text: usize,
    end: *mut usize,
    parse: impl FnOnce(usize, *mut usize) -> T,
) -> T {
    let (mut bytes, mut has_begun) = (Bytes::new(text), false);
    let len = unsafe {
        bytes.find(me, usize::MAX, |byte| {
            has_begun |= !matches!(byte, b' ' | 9..=13);
            has_begun && !byte.is_ascii_alphanumeric() && !b"+-._()".contains(&byte)
        })
    };
    // The decimal point of some locales is a comma.
    let len = if bytes.read[len] == b',' {
        unsafe {
            bytes.find(me, usize::MAX, after(len, |byte| !byte.is_ascii_alphanumeric() && !b"+-".contains(&byte)))
        }
    } else {
        len
    };
    let (copy, mut stop) = ([&bytes.read[..len], b"\0"].concat(), 0);
    let value = parse(copy.as_ptr() as usize, &mut stop);
    if !end.is_null() {
        unsafe { me.store_value(end, text + (stop - copy.as_ptr() as usize)) };
    }
    value
}

/// Applies a test only to the bytes after this index.
fn after(index: usize, test: impl Fn(u8) -> bool) -> impl FnMut(u8) -> bool {
    let mut count = 0..;
    move |byte| count.next() > Some(index) && test(byte)
}

wrapped! { Holder::enter_new;
    fn atoi | atol | atoll[me, real](text: usize) -> i64 {
        parse_number(&mut me, text, std::ptr::null_mut(), |copy, _| real(copy))
    }
    fn atof[me, real](text: usize) -> f64 {
        parse_number(&mut me, text, std::ptr::null_mut(), |copy, _| real(copy))
    }
    fn strtod[me, real](text: usize, end: *mut usize) -> f64 {
        parse_number(&mut me, text, end, |copy, stop| real(copy, stop))
    }
    fn strtof[me, real](text: usize, end: *mut usize) -> f32 {
        parse_number(&mut me, text, end, |copy, stop| real(copy, stop))
    }

    fn strtol | strtoul | strtoll | strtoull | strtoimax | strtoumax
        | __isoc23_strtol | __isoc23_strtoul | __isoc23_strtoll | __isoc23_strtoull[me, real](
        text: usize,
        end: *mut usize,
        base: c_int,
    ) -> i64 {
        parse_number(&mut me, text, end, |copy, stop| {
            *stop = copy;
            real(copy, stop, base)
        })
    }
}
