//! Recording harms nothing, and leaves nothing behind.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::program::{Program, SUCCESS, scenario};
use crate::support::sandbox::Ran;

/// A recording of a program with a child and a grandchild, none of which is about to end.
struct Family {
    program: Program,
    recorder: Child,
    processes: Vec<String>,
}

impl Family {
    fn start(flags: &str) -> Family {
        let program = scenario("tidiness.c", "family");
        fs::create_dir(program.sandbox.path("temporary")).unwrap();
        let mut command = program.sandbox.command(&format!("record -o run.std {flags} -- ./program family"));
        command.env("TMPDIR", program.sandbox.path("temporary")).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut recorder = command.spawn().unwrap();
        let ids = BufReader::new(recorder.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let family = Family { program, recorder, processes: ids.split(' ').map(str::to_owned).collect() };
        assert_eq!((family.survivors().len(), family.folders().len()), (3, 1), "{ids}");
        family
    }

    /// An id may have been given out again, so a process counts only if it works in our sandbox.
    fn survivors(&self) -> Vec<&String> {
        let sandbox = self.program.sandbox.path(".").canonicalize().unwrap();
        let is_ours = |id: &&String| fs::read_link(format!("/proc/{id}/cwd")).is_ok_and(|folder| folder == sandbox);
        self.processes.iter().filter(is_ours).collect()
    }

    fn folders(&self) -> Vec<fs::DirEntry> {
        fs::read_dir(self.program.sandbox.path("temporary")).unwrap().map(Result::unwrap).collect()
    }

    fn terminate(&self) {
        let id = self.recorder.id().to_string();
        assert!(Command::new("sh").args(["-c", "kill -TERM $0", &id]).status().unwrap().success());
    }

    #[track_caller]
    fn leaves_nothing(mut self) -> Program {
        let start = Instant::now();
        self.recorder.wait().unwrap();
        while !self.survivors().is_empty() && start.elapsed() < Duration::from_secs(20) {
            sleep(Duration::from_millis(10));
        }
        assert!(start.elapsed() < Duration::from_secs(60), "the recorder waited for the grandchild to end");
        assert!(self.survivors().is_empty(), "{:?} of {:?} are left", self.survivors(), self.processes);
        assert!(self.folders().is_empty(), "{:?} is left", self.folders());
        self.program
    }
}

#[test]
fn sigterm_leaves_no_process_no_folder_and_no_trace() {
    let family = Family::start("");
    family.terminate();
    assert_eq!(family.leaves_nothing().sandbox.files(), ["program", "temporary"]);
}

#[test]
fn a_timeout_leaves_no_process_and_no_folder() {
    Family::start("--timeout 2").leaves_nothing();
}

#[test]
fn our_folder_is_private() {
    let family = Family::start("");
    let mode = family.folders()[0].metadata().unwrap().permissions().mode();
    family.terminate();
    family.leaves_nothing();
    assert_eq!(mode & 0o777, 0o700);
}

#[test]
fn a_program_may_close_every_descriptor_and_keeps_its_own_files() {
    let program = scenario("tidiness.c", "closes_everything");
    let run = program.record("");
    assert_eq!(run.ending, SUCCESS);
    assert_eq!(run.trace.matches("|w(work)|").count(), 40_000);
    assert_eq!(program.sandbox.read("own"), "mine\n");
    program.replays(&run.trace, &run);
    assert_eq!(program.sandbox.read("own"), "mine\nmine\n");
}

#[test]
fn children_get_the_users_variables_and_none_of_ours() {
    let program = scenario("tidiness.c", "children_print_variables");
    for words in ["record -o run.std", "replay run.std"] {
        let mut command = program.sandbox.command(&format!("{words} -- ./program {}", program.arguments));
        let output = command.env_clear().env("PATH", "/usr/bin:/bin").env("KEPT", "yes").output().unwrap();
        let ran = Ran::from(output).succeeded();
        assert!(ran.stdout.matches("KEPT=yes\n").count() == 2 && !ran.stdout.contains("UNBRAID"), "{ran}");
    }
}
