//! Each layer of the runtime uses only those below it.

use std::fs;
use std::path::Path;

const LAYERS: [&str; 7] = ["protocol", "sys", "log", "model", "schedule", "conductor", "hooks"];

fn source_of(layer: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = if layer == "protocol" { root.join(layer) } else { root.join("runtime").join(layer) };
    match fs::read_dir(&folder) {
        Ok(files) => files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect(),
        Err(_) => fs::read_to_string(folder.with_extension("rs")).unwrap(),
    }
}

#[test]
fn no_layer_uses_one_above_it() {
    for (height, layer) in LAYERS.iter().enumerate() {
        let source = source_of(layer);
        for path in source.split("crate::").skip(1) {
            let used =
                path.strip_prefix('{').map_or_else(|| path.split([':', ';']).next(), |list| list.split('}').next());
            for name in used.unwrap().split(", ") {
                assert!(LAYERS[..=height].contains(&name), "{layer} uses {name}");
            }
        }
    }
}
