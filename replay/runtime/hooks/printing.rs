//! `printf` and its kin. The strings that they print are read first, each word at its event, and libc gets copies.

use std::ffi::c_int;

use super::arguments::{Arguments, Diverted, conversions, number};
use super::heap::allocate_for;
use super::stream_output::writing;
use super::streams::{Stream, stdout};
use crate::conductor::Holder;
use crate::protocol::Label;

type List = *mut Arguments;

/// A copy of the format, and of each string among the arguments.
unsafe fn read_strings(me: &mut Holder, format: usize, mut arguments: Arguments) -> (Vec<u8>, Diverted) {
    let (format, mut diverted) = (unsafe { me.fetch_string(format, usize::MAX) }, Diverted::default());
    for conversion in conversions(&format) {
        unsafe {
            conversion.width.contains(&b'*').then(|| arguments.next_word());
            let most = match conversion.precision {
                Some(b"*") => usize::try_from(*arguments.next_word() as c_int).ok(),
                precision => precision.map(|digits| number(digits).unwrap_or(0)),
            };
            match conversion.letter.to_ascii_lowercase() {
                b'%' | b'm' => {}
                b'a' | b'e' | b'f' | b'g' => arguments.skip_float(conversion.modifiers == b"L"),
                _ => {
                    let argument = arguments.next_word();
                    if conversion.letter == b's'
                        && conversion.modifiers.is_empty()
                        && *argument != 0
                        && !me.is_constant(*argument)
                    {
                        let copy = me.fetch_string(*argument, most.unwrap_or(usize::MAX));
                        diverted.divert(argument, copy);
                    }
                }
            }
        }
    }
    (format, diverted)
}

unsafe fn print(stream: *mut Stream, format: usize, list: List, pc: usize) -> c_int {
    let real = |format: usize| unsafe { real!(vfprintf(stream: *mut Stream, format: usize, list: List) -> c_int) };
    let Some(mut me) = Holder::enter_new(pc) else { return real(format) };
    let (format, _diverted) = unsafe { read_strings(&mut me, format, *list) };
    unsafe { writing(&mut me, stream, -1, || real(format.as_ptr() as usize)) }
}

/// The text, with a zero after it, or else the error.
unsafe fn formatted(me: &mut Holder, format: usize, list: List) -> Result<Vec<u8>, c_int> {
    let (format, _diverted) = unsafe { read_strings(me, format, *list) };
    let mut text = vec![0; 256];
    loop {
        let (into, room, format, mut arguments) = (text.as_mut_ptr(), text.len(), format.as_ptr(), unsafe { *list });
        let list = &raw mut arguments;
        let result = unsafe { real!(vsnprintf(into: *mut u8, room: usize, format: *const u8, list: List) -> c_int) };
        let len = usize::try_from(result).map_err(|_| result)?;
        text.resize(len + 1, 0);
        if len < room {
            return Ok(text);
        }
    }
}

/// `room` is `None` for a call that trusts there to be enough.
unsafe fn print_into(into: usize, room: Option<usize>, format: usize, list: List, pc: usize) -> c_int {
    let Some(mut me) = Holder::enter_new(pc).and_then(|mut me| me.is_called_by_program().then_some(me)) else {
        Holder::note_foldable(pc, &[into]);
        return unsafe {
            match room {
                Some(room) => real!(vsnprintf(into: usize, room: usize, format: usize, list: List) -> c_int),
                None => real!(vsprintf(into: usize, format: usize, list: List) -> c_int),
            }
        };
    };
    let mut text = match unsafe { formatted(&mut me, format, list) } {
        Ok(text) => text,
        Err(error) => return error,
    };
    let len = text.len() - 1;
    text.truncate(room.unwrap_or(usize::MAX));
    text.last_mut().into_iter().for_each(|last| *last = 0);
    unsafe { me.store(into, &text) };
    len as c_int
}

unsafe fn print_allocating(result: *mut usize, format: usize, list: List, pc: usize) -> c_int {
    let Some(mut me) = Holder::enter_new(pc).and_then(|mut me| me.is_called_by_program().then_some(me)) else {
        return unsafe { real!(vasprintf(result: *mut usize, format: usize, list: List) -> c_int) };
    };
    let Ok(text) = (unsafe { formatted(&mut me, format, list) }) else { return -1 };
    match allocate_for(&mut me, Label::HEAP, text.len(), 1) {
        0 => return -1,
        block => unsafe {
            me.store(block, &text);
            me.store_value(result, block);
        },
    }
    text.len() as c_int - 1
}

unsafe fn print_to_descriptor(descriptor: c_int, format: usize, list: List, pc: usize) -> c_int {
    let Some(mut me) = Holder::enter_new(pc) else {
        return unsafe { real!(vdprintf(descriptor: c_int, format: usize, list: List) -> c_int) };
    };
    let Ok(text) = (unsafe { formatted(&mut me, format, list) }) else { return -1 };
    super::with_errno(unsafe { super::transfers::write_own(&mut me, descriptor, &text[..text.len() - 1]) }) as c_int
}

/// Defines a function in both its forms: with any number of arguments, and with a `v` and their list.
macro_rules! printers {
    ($(
        $name:ident $count:literal $register:literal [$pc:ident, $list:ident]($($argument:ident: $type:ty),*)
        $body:block
    )*) => {$(
        variadic!(stringify!($name), $count $register, [$pc]($($argument: $type,)* $list: List) -> c_int $body);
        hook!(concat!("v", stringify!($name)), [$pc]($($argument: $type,)* $list: List) -> c_int $body);
    )*};
}

printers! {
    printf 1 "rsi" [pc, list](format: usize) { print(stdout, format, list, pc) }
    fprintf 2 "rdx" [pc, list](stream: *mut Stream, format: usize) { print(stream, format, list, pc) }
    dprintf 2 "rdx" [pc, list](descriptor: c_int, format: usize) { print_to_descriptor(descriptor, format, list, pc) }
    sprintf 2 "rdx" [pc, list](into: usize, format: usize) { print_into(into, None, format, list, pc) }
    snprintf 3 "rcx" [pc, list](into: usize, room: usize, format: usize) {
        print_into(into, Some(room), format, list, pc)
    }
    asprintf 2 "rdx" [pc, list](result: *mut usize, format: usize) { print_allocating(result, format, list, pc) }
}
