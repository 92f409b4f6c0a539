//! Runs pdflatex.

use std::process::Command;

use super::sandbox::{Sandbox, has_tool};

/// Asserts that the document compiles, with every character and with nothing past the margin.
#[track_caller]
pub fn compiles(document: &str) {
    if !has_tool("pdflatex", "compiling the LaTeX") {
        return;
    }
    let sandbox = Sandbox::new().with("proof.tex", document);
    let arguments = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "proof.tex"];
    let ran = Command::new("pdflatex").args(arguments).current_dir(sandbox.path(".")).output().unwrap();
    let log = String::from_utf8_lossy(&std::fs::read(sandbox.path("proof.log")).unwrap()).into_owned();
    assert!(ran.status.success() && sandbox.path("proof.pdf").exists(), "{log}");
    assert!(!log.contains("Overfull") && !log.contains("Missing character"), "{log}");
}
