//! The files under /proc. Their names hold ids, and their contents differ in every run.

use std::ffi::{CStr, c_char};

use crate::conductor::Holder;
use crate::model::Intent;
use crate::protocol::Label;

/// Logs what has been read as answers: its length, and then each eight bytes. A replay gets those back.
pub fn as_recorded(me: &mut Holder, bytes: &[u8]) -> Vec<u8> {
    let len = me.answer(Label::RESULT, Intent::CONTINUING, |_| bytes.len() as i64) as usize;
    let word =
        |start: usize| i64::from_le_bytes(std::array::from_fn(|index| bytes.get(start + index).copied().unwrap_or(0)));
    let told = |start| me.answer(Label::BYTES, Intent::CONTINUING, |_| word(start)).to_le_bytes();
    (0..len).step_by(8).flat_map(told).take(len).collect()
}

/// The path, ending in a zero, with the real id in place of each that a replay has shown.
pub unsafe fn real_path(me: &mut Holder, path: *const c_char) -> Option<Vec<u8>> {
    let path = unsafe { CStr::from_ptr((!path.is_null()).then_some(path)?) }
        .to_str()
        .ok()
        .filter(|path| path.starts_with("/proc/"))?;
    let mut parts: Vec<String> = path.split('/').map(str::to_owned).collect();
    for index in (2..parts.len()).filter(|&index| index == 2 || index == 4 && path.contains("/task/")) {
        parts[index] = parts[index].parse().map_or_else(|_| parts[index].clone(), |id| me.real_id(id).to_string());
    }
    Some((parts.join("/") + "\0").into_bytes())
}
