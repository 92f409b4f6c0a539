(** Takes a file line by line, within limits. *)

From Unbraid Require Export File Reading.

(** Why a file gives no events. Lines count from 1. *)
Inductive trouble :=
| Foreign (format : foreign)
| BadLine (line : N) (what : fault)
| LongLine (line : N)
| TooManyThreads
| TooLong.

Definition most_line_bytes : N := 2 ^ 24.

(** [seen] and the file's first chunks, until they show its format; and the rest of the file. *)
Fixpoint gather (seen : text) (f : file) : text * file :=
  match f with
  | EndOfFile => (seen, f)
  | Chunk bytes later => if Nat.leb opening_bytes (length seen) then (seen, f) else gather (seen ++ bytes) (later tt)
  end.

Section Lines.
  (** It is given a line's number and length, and the line backwards. *)
  Context {S : Type} (take_line : N -> N -> text -> S -> result trouble S).

  (** The start of a line. A file is too long once its [room] is down to 0. *)
  Record cursor := { line_number : N; after_return : bool; room : N; taken : S }.

  Definition end_line (backwards : text) (ending : byte) (c : cursor) : result trouble cursor :=
    let bytes := count backwards in
    require bytes <=? most_line_bytes else LongLine (line_number c) in
    let room := room c - N.succ bytes in
    require 0 <? room else TooLong in
    let! state := take_line (line_number c) bytes backwards (taken c) in
    let is_return := same_byte ending x0d in
    let completes_crlf := after_return c && (bytes =? 0) && negb is_return in
    Ok {| line_number := if completes_crlf then line_number c else N.succ (line_number c);
          after_return := is_return; room := room; taken := state |}.

  (** [pending] is the current line so far, backwards. *)
  Fixpoint scan_chunk (bytes pending : text) (c : cursor) : result trouble (text * cursor) :=
    match bytes with
    | [] => Ok (pending, c)
    | b :: rest =>
        if is_line_end b then let! c := end_line pending b c in scan_chunk rest [] c
        else scan_chunk rest (b :: pending) c
    end.

  (** [unbroken] counts the bytes of the latest chunks that had no line end. It stops an endless line. *)
  Fixpoint scan (f : file) (unbroken : N) (pending : text) (c : cursor) : result trouble cursor :=
    match f with
    | EndOfFile => end_line pending x0a c
    | Chunk bytes later =>
        let unbroken := if existsb is_line_end bytes then 0 else count bytes + unbroken in
        require unbroken <=? most_line_bytes else LongLine (line_number c) in
        let! (pending, c) := scan_chunk bytes pending c in
        scan (later tt) unbroken pending c
    end.

  Definition take_lines (most_bytes : N) (f : file) (start : S) : result trouble S :=
    let (opening, rest) := gather [] f in
    match foreign_format opening with
    | Some format => Error (Foreign format)
    | None =>
        (* The last line is charged for an end that it lacks, and one byte of room must remain. *)
        let first := {| line_number := 1; after_return := false; room := most_bytes + 2; taken := start |} in
        let! last := scan (Chunk opening (fun _ => rest)) 0 [] first in
        Ok (taken last)
    end.
End Lines.
