//! Turns return addresses into `file:line`, from the program's debugging information.

use std::ops::Range;
use std::path::Path;

use addr2line::Loader;

/// The location of an event whose line is not known.
pub(crate) const UNKNOWN: &str = "?";

struct Module {
    addresses: Range<u64>,
    bias: u64,
    debugging: Loader,
}

#[derive(Default)]
pub(crate) struct Locations {
    modules: Vec<Module>,
    known: foldhash::HashMap<u64, String>,
}

fn hexadecimal(digits: &[u8]) -> u64 {
    digits.iter().fold(0, |number, &digit| number << 4 | u64::from(char::from(digit).to_digit(16).unwrap_or(0)))
}

impl Locations {
    /// Takes `START END BIAS PATH`. A module that cannot be read just has no lines.
    pub(crate) fn add_module(&mut self, description: &str) {
        if let [start, end, bias, path] = description.splitn(4, ' ').collect::<Vec<_>>()[..]
            && let Ok(debugging) = Loader::new(path)
        {
            let [start, end, bias] = [start, end, bias].map(|number| hexadecimal(number.as_bytes()));
            self.modules.push(Module { addresses: start..end, bias, debugging });
        }
    }

    /// The location of the call that returns to this address, given in hexadecimal.
    pub(crate) fn of(&mut self, return_address: &[u8]) -> &str {
        let (modules, call) = (&self.modules, hexadecimal(return_address).wrapping_sub(1));
        self.known.entry(call).or_insert_with(|| {
            let module = modules.iter().rfind(|module| module.addresses.contains(&call));
            module
                .and_then(|module| source_line(&module.debugging, call - module.bias))
                .unwrap_or_else(|| UNKNOWN.to_owned())
        })
    }
}

/// Of the calls that were inlined at `address`, the innermost that is not in a system header.
fn source_line(debugging: &Loader, address: u64) -> Option<String> {
    let mut frames = debugging.find_frames(address).ok()?;
    let places = std::iter::from_fn(|| frames.next().ok()?).filter_map(|frame| frame.location);
    let places: Vec<(&str, u32)> = places.filter_map(|place| Some((place.file?, place.line?))).collect();
    let is_system = |file: &str| file.starts_with("/usr/") && file.contains("/include/");
    let (file, line) = places.iter().find(|(file, _)| !is_system(file)).or(places.last())?;
    // These would end the field, or start a comment.
    let name = Path::new(file)
        .file_name()?
        .to_string_lossy()
        .replace(|c: char| c.is_control() || "|#\u{feff}".contains(c), "_");
    Some(format!("{}:{line}", name.trim()))
}
