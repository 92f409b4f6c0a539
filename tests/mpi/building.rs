//! `unbraid cc --mpi` as a compiler.

use crate::job::{Job, has_mpi, says};
use crate::program::SUCCESS;
use crate::support::sandbox::Sandbox;

#[test]
fn without_mpi_it_says_what_to_install() {
    let sandbox = Sandbox::new().with_example("mpi/ring.c");
    let ran = sandbox.command("cc --mpi mpi/ring.c").env("PATH", sandbox.path("empty")).output().unwrap().into();
    says(&ran, 2, &["openmpi-bin", "libopenmpi-dev"]);
}

#[test]
fn compiling_and_linking_can_be_separate_steps() {
    if has_mpi() {
        let job = Job::new(Sandbox::new().with_example("mpi/prime-server.c"), 2);
        for step in ["cc --mpi -O2 -Wall -Werror -c mpi/prime-server.c", "cc --mpi prime-server.o -o program"] {
            assert_eq!(job.sandbox.run(step).to_string(), "exit 0\n");
        }
        let run = job.record(0);
        assert_eq!(run.ending, SUCCESS);
        assert!(run.ran.stdout.ends_with("139 primes below 800\n"), "{}", run.ran);
        assert_eq!(job.alone().succeeded().stdout, run.ran.stdout);
        job.replays(&run.trace, &run);
    }
}

#[test]
fn a_program_may_use_the_names_that_the_shim_does() {
    if has_mpi() {
        let source = "#include <mpi.h>\nint own_rank, complete;\nvoid emit(void) { MPI_Init(0, 0); }\n\
                      int main(void) { emit(); return MPI_Finalize(); }\n";
        let job = Job::new(Sandbox::new().with("names.c", source), 2);
        job.sandbox.run("cc --mpi names.c -o program").succeeded();
        assert_eq!(job.record(0).ending, SUCCESS);
    }
}
