//! `unbraid explain`.

use std::io::{Write, stdout};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use unbraid_certifier::{Failure as NoVerdict, Rejection, open, read_simplified, warnings};
use unbraid_lang::Trace;
use unbraid_report::{Excerpt, Explanation};
use unbraid_rules::expand;

use crate::Outcome;
use crate::check::Certified;
use crate::failure::Failure;
use crate::files::{Output, warn_of};
use crate::progress::Bar;

/// Check a certificate, then print its derivations and why each remaining switch is there
#[derive(clap::Args)]
#[command(after_help = "\
Ranges count from 1 and include both ends. `7` is `7-7`, and `7-` runs to the end.

Example:
  unbraid explain run.std simple.std --range 100-120
  unbraid explain run.std simple.std --expand --format latex > proof.tex")]
pub struct Arguments {
    #[command(flatten)]
    files: Certified,
    /// Plain text, or a whole document for pdflatex
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Show these events of the original trace, and the switches beside them
    #[arg(long, value_name = "A-B", value_parser = range)]
    range: Option<RangeInclusive<usize>>,
    /// Show these steps of the reduction
    #[arg(long, value_name = "A-B", value_parser = range)]
    steps: Option<RangeInclusive<usize>>,
    /// Show these switches of the simplified trace
    #[arg(long, value_name = "A-B", value_parser = range)]
    switches: Option<RangeInclusive<usize>>,
    /// Don't fold long lists
    #[arg(long)]
    full: bool,
    /// Replace each `reorder` step by binary swaps
    #[arg(long)]
    expand: bool,
    /// Expand, and also write the result here as a certificate
    #[arg(long, value_name = "FILE")]
    expand_to: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Latex,
}

pub fn range(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let number = |text: &str| text.parse::<usize>().map_err(|_| "expected a range such as 5-20");
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (number(first)?, if last.is_empty() { usize::MAX } else { number(last)? }) {
        (0, _) => Err("ranges count from 1"),
        (first, last) if last < first => Err("the range ends before it starts"),
        (first, last) => Ok(first..=last),
    }
}

pub fn explain(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { files, .. } = arguments;
    let inputs = [files.trace.as_path(), &files.simplified, &files.certificate()];
    let standard = |path: &Path| path == Path::new("-");
    if inputs.iter().filter(|path| standard(path)).count() > 1 {
        return Err(Failure::other("only one file can come from standard input"));
    }
    if arguments.expand_to.as_deref().is_some_and(standard) {
        return Err(Failure::other("--expand-to must name a file"));
    }
    let destination = arguments.expand_to.as_deref().map(|path| Output::new(path, &inputs)).transpose()?;

    let bar = Bar::new("checking");
    let input = open(&files.trace, Trace::read)?;
    let (output, certificate) = match read_simplified(&input, &files.simplified, &files.certificate()) {
        Ok(read) => read,
        Err(NoVerdict::Rejected(why)) => return rejected(bar, &why),
        Err(NoVerdict::Unreadable(unreadable)) => return Err(unreadable.into()),
    };
    let explanation = match Explanation::new(&input, &output, &certificate) {
        Ok(explanation) => explanation,
        Err(why) => return rejected(bar, &why),
    };
    let expanded = (arguments.expand || destination.is_some()).then(|| {
        bar.show("expanding", 0.5);
        expand(&input, &output, &certificate)
    });
    let expanded = expanded.transpose().map_err(Failure::other)?;
    let explanation = match &expanded {
        Some(expanded) => Explanation::new(&input, &output, expanded).map_err(Failure::other)?,
        None => explanation,
    };
    drop(bar);
    warn_of(&warnings(&input), &files.trace);

    let explained = expanded.as_ref().unwrap_or(&certificate);
    let mut excerpt = Excerpt::default();
    excerpt.events = within(&arguments.range, "--range", "event", input.len())?;
    excerpt.steps = within(&arguments.steps, "--steps", "step", explained.proof.reduction.len())?;
    excerpt.switches = within(&arguments.switches, "--switches", "switch", output.switches())?;
    excerpt.full = arguments.full;
    if let Some(file) = destination {
        file.stage(|sink| explained.write_json(sink))?.commit()?;
    }
    match arguments.format {
        Format::Text => explanation.write_text(&excerpt, stdout().lock())?,
        Format::Latex => explanation.write_latex(&excerpt, stdout().lock())?,
    }
    Ok(Outcome::Success)
}

fn rejected(bar: Bar, why: &Rejection) -> Result<Outcome, Failure> {
    drop(bar);
    writeln!(stdout(), "{why}")?;
    Ok(Outcome::Negative)
}

/// The range, unless it picks none of the `count` items.
pub fn within(
    range: &Option<RangeInclusive<usize>>,
    flag: &str,
    item: &str,
    count: usize,
) -> Result<Option<RangeInclusive<usize>>, Failure> {
    match range {
        Some(range) if *range.start() > count => {
            let last = if count == 0 { format!("there is no {item}") } else { format!("the last {item} is {count}") };
            Err(Failure::other(format!("{flag} starts at {}, but {last}", range.start())))
        }
        _ => Ok(range.clone()),
    }
}
