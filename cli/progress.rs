//! A progress bar on standard error, if that is a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: u64 = 1000;

/// Clears its line when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(stage: &'static str) -> Bar {
        let style =
            ProgressStyle::with_template("{spinner} {msg:<18} {bar:30} {elapsed}").expect("the template is valid");
        let bar = ProgressBar::new(STEPS).with_style(style).with_message(stage).with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Bar(bar)
    }

    /// Hides the bar while `print` writes.
    pub fn suspend(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }

    pub fn show(&self, stage: &'static str, fraction: f64) {
        self.0.set_message(stage);
        self.0.set_position((fraction * STEPS as f64) as u64);
    }
}
