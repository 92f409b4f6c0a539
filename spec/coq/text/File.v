(** A file comes in chunks, each on demand, so that it is never in memory as one list. *)

From Unbraid Require Export Text.

(** The checker asks for each chunk at most once. *)
Inductive file := EndOfFile | Chunk (bytes : text) (later : unit -> file).

Fixpoint contents (f : file) : text :=
  match f with EndOfFile => [] | Chunk bytes later => bytes ++ contents (later tt) end.

Definition whole (bytes : text) : file := Chunk bytes (fun _ => EndOfFile).
