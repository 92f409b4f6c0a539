//! Compiles the runtime into a static library, which this crate embeds. So it comes along with
//! `cargo install`, and is optimised even in a debug build.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

const SUPPORTED: &str = "x86_64-unknown-linux-gnu";

fn main() {
    println!("cargo::rerun-if-changed=runtime");
    println!("cargo::rerun-if-changed=protocol");
    let variable = |name| env::var_os(name).expect("cargo sets this");
    let archive = PathBuf::from(variable("OUT_DIR")).join("runtime.a");
    // On another platform the rest of unbraid still works, and `cc` says why it cannot.
    if variable("TARGET") != SUPPORTED {
        return fs::write(archive, []).expect("OUT_DIR can be written");
    }
    let status = Command::new(variable("RUSTC"))
        .args([
            "runtime/lib.rs",
            "--edition=2024",
            "--crate-name=unbraid_runtime",
            "--crate-type=staticlib",
            "-Cstrip=debuginfo",
            "-Crelocation-model=pie",
        ])
        .args(["-Copt-level=3", "-Clto=fat", "-Ccodegen-units=1", "--target", SUPPORTED, "-o"])
        .arg(archive)
        .status()
        .expect("rustc can be run");
    assert!(status.success(), "the runtime did not compile");
}
