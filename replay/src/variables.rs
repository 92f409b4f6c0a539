//! The global and static variables of an instrumented module, from its symbol table.

use std::path::{Path, PathBuf};

use foldhash::HashMap;
use object::{Object, ObjectKind, ObjectSymbol, ReadCache, SymbolKind};

use crate::names::fit_for_trace;
use crate::protocol::{Label, VARIABLE_WORDS};

#[derive(Default)]
pub(crate) struct Variables {
    /// What the runtime is given.
    pub(crate) table: Vec<u8>,
    pub(crate) names: Vec<(Label, String)>,
}

/// The modules that have been read, so that a search reads each only once.
#[derive(Default)]
pub(crate) struct Modules(HashMap<(PathBuf, Option<std::time::SystemTime>), Option<Variables>>);

impl Modules {
    /// `None` if the module is not instrumented, or cannot be read. One that is stripped has no variables.
    pub(crate) fn variables_of(&mut self, path: &Path) -> Option<&Variables> {
        let modified = path.metadata().and_then(|metadata| metadata.modified()).ok();
        self.0.entry((path.to_owned(), modified)).or_insert_with(|| read(path)).as_ref()
    }
}

fn read(path: &Path) -> Option<Variables> {
    let contents = ReadCache::new(std::fs::File::open(path).ok()?);
    let elf = object::File::parse(&contents).ok()?;
    let is_executable = elf.kind() == ObjectKind::Executable;
    let calls_us = || {
        elf.dynamic_symbols()
            .any(|symbol| (symbol.is_undefined() || symbol.is_weak()) && symbol.name() == Ok("__tsan_init"))
    };
    (is_executable || calls_us()).then_some(())?;
    let mut found = Vec::new();
    for symbol in elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Data && symbol.size() > 0) {
        let name = String::from_utf8_lossy(symbol.name_bytes().ok()?);
        let name = name.split('@').next().unwrap_or_default();
        let demangled =
            addr2line::demangle(name, addr2line::gimli::DW_LANG_C_plus_plus).filter(|_| name.starts_with("_Z"));
        let shown = demangled.map_or_else(|| name.to_owned(), |name| name.replace("(anonymous namespace)::", ""));
        found.push((symbol.address(), symbol.size(), fit_for_trace(&shown), !name.starts_with("_Z")));
    }

    // Two files may each have a static `lock`. The second is then `lock~2`.
    let (mut counts, mut variables) = (HashMap::<&str, [u32; 2]>::default(), Variables::default());
    found.iter().for_each(|(_, _, name, _)| counts.entry(name).or_default()[0] += 1);
    for (address, size, name, is_plain) in &found {
        let [all, so_far] = counts.entry(name).or_default();
        *so_far += 1;
        let name = if *so_far == 1 { name.clone() } else { format!("{name}~{so_far}") };
        let label = Label::of(name.as_bytes());
        let words: [u64; VARIABLE_WORDS] = [*address, *size, label.0, u64::from(*is_plain && *all == 1)];
        variables.table.extend(words.iter().flat_map(|word| word.to_ne_bytes()));
        variables.names.push((label, name));
    }
    Some(variables)
}
