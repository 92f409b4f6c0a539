//! The instrumented modules' symbols: the names of their globals, and which code is the program's own.

use std::collections::BTreeMap;
use std::ops::Range;

const CACHED: usize = 1 << 12;

pub struct Symbol {
    pub name: String,
    pub addresses: Range<usize>,
    pub is_function: bool,
}

pub struct Symbols {
    /// Where each instrumented module, and each stretch of library code in one, starts and ends.
    modules: BTreeMap<usize, usize>,
    library_code: BTreeMap<usize, usize>,
    cache: Vec<(usize, bool)>,
}

fn covers(ranges: &BTreeMap<usize, usize>, address: usize) -> bool {
    ranges.range(..=address).next_back().is_some_and(|(_, &end)| address < end)
}

/// Whether a system header put this function into a C++ program: by its name space, or as placement `new`.
fn is_library_function(symbol: &str) -> bool {
    let unnested = symbol.strip_prefix("_Z").map_or("", |name| name.trim_start_matches(['Z', 'N', 'K', 'V', 'L']));
    ["St", "Sa", "9__gnu_cxx", "nwmPv"].iter().any(|start| unnested.starts_with(start)) || symbol.contains("__gthread_")
}

impl Symbols {
    pub fn new() -> Symbols {
        Symbols { modules: BTreeMap::new(), library_code: BTreeMap::new(), cache: vec![(0, false); CACHED] }
    }

    pub fn add_module(&mut self, addresses: Range<usize>, symbols: &[Symbol]) {
        self.modules.insert(addresses.start, addresses.end);
        let functions = symbols.iter().filter(|symbol| symbol.is_function && is_library_function(&symbol.name));
        self.library_code.extend(functions.map(|symbol| (symbol.addresses.start, symbol.addresses.end)));
        self.cache.fill((0, false));
    }

    pub fn is_instrumented(&self, address: usize) -> bool {
        covers(&self.modules, address)
    }

    #[inline]
    pub fn is_own_code(&mut self, return_address: usize) -> bool {
        let slot = return_address % CACHED;
        if self.cache[slot].0 != return_address {
            let call = return_address - 1;
            self.cache[slot] = (return_address, self.is_instrumented(call) && !covers(&self.library_code, call));
        }
        self.cache[slot].1
    }
}

/// The objects and functions in the symbol table of a 64-bit ELF file. A stripped file has none.
pub fn read_elf(elf: &[u8], bias: usize) -> Option<Vec<Symbol>> {
    const SYMBOL_TABLE: usize = 2;
    const OBJECT: u8 = 1;
    const FUNCTION: u8 = 2;
    let field = |bytes: &[u8], at: usize, len: usize| {
        Some(bytes.get(at..at + len)?.iter().rfold(0, |value, &byte| value << 8 | byte as usize))
    };
    let contents = |section: &[u8]| elf.get(field(section, 24, 8)?..)?.get(..field(section, 32, 8)?);

    let sections: Vec<&[u8]> = elf.get(field(elf, 40, 8)?..)?.chunks_exact(64).take(field(elf, 60, 2)?).collect();
    let table = sections.iter().find(|section| field(section, 4, 4) == Some(SYMBOL_TABLE))?;
    let strings = contents(sections.get(field(table, 40, 4)?)?)?;
    let symbol = |entry: &[u8]| {
        let (kind, start, size) = (entry[4] & 0xf, bias + field(entry, 8, 8)?, field(entry, 16, 8)?);
        let name = strings.get(field(entry, 0, 4)?..)?.split(|&byte| byte == 0 || byte == b'@').next()?;
        let name = String::from_utf8_lossy(name).into_owned();
        (size > 0 && (kind == OBJECT || kind == FUNCTION)).then(|| Symbol {
            name,
            addresses: start..start + size,
            is_function: kind == FUNCTION,
        })
    };
    Some(contents(table)?.chunks_exact(24).filter_map(symbol).collect())
}

/// `space::name` for a C++ variable whose mangling has only plain names, and any other name as it is.
pub fn demangled(symbol: &str) -> String {
    let parts = || {
        let mut rest = symbol.strip_prefix("_Z")?.trim_end_matches('E');
        let mut parts = Vec::new();
        while !rest.is_empty() {
            // What stands between the names: nesting, internal linkage, or a function without parameters.
            rest = rest.trim_start_matches(['N', 'L', 'Z', 'E', 'v']);
            let (len, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
            let (part, after) = after.split_at_checked(len.parse().ok()?)?;
            parts.extend(Some(part).filter(|part| !part.starts_with("_GLOBAL__N")));
            rest = after;
        }
        Some(parts.join("::")).filter(|name| !name.is_empty())
    };
    parts().unwrap_or_else(|| symbol.to_owned())
}
