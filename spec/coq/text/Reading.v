(** How the bytes of a file are read, by the steps of [spec/language.md]. [read] is the definition that the theorems
    speak of. The checker runs the faster reader of Reader.v, which is proved to agree with it. *)

From Unbraid Require Export ModelLine StdLine.

(** * Formats that only the Rust checker reads *)

Inductive foreign := Compressed | RapidBin | Utf16.

Definition is_compressed (opening : text) : bool :=
  starts_with [x1f; x8b] opening || starts_with [x28; xb5] opening
  || match opening with first :: rest => between x50 x5f first && starts_with [x2a; x4d; x18] rest | [] => false end.

(** The zero bytes at even offsets, and at odd ones. *)
Fixpoint zeros (t : text) : N * N :=
  match t with
  | [] => (0, 0)
  | b :: rest => let (odd, even) := zeros rest in (if same_byte b x00 then even + 1 else even, odd)
  end.

Definition is_utf16 (opening : text) : bool :=
  let (even, odd) := zeros opening in
  starts_with [xff; xfe] opening || starts_with [xfe; xff] opening
  || (N.min even odd + 1 + count opening / 64 <? N.max even odd).

(** The bytes that decide a file's format. *)
Definition opening_bytes : nat := 512.

Definition foreign_format (bytes : text) : option foreign :=
  let opening := firstn opening_bytes bytes in
  if is_compressed opening then Some Compressed
  else if starts_with [x00; x00] (skipn 10 opening) then Some RapidBin
  else if is_utf16 opening then Some Utf16
  else None.

(** * Lines *)

(** CRLF thus ends a line and then an empty one, which says nothing. *)
Definition is_line_end (b : byte) : bool := match b with x0a | x0d => true | _ => false end.

Definition says_nothing (line : text) : bool := match trim_start line with [] => true | b :: _ => is_hash b end.

Inductive language := Std | Model | Program.

Definition language_of (line : text) : language :=
  if match cut is_bar line with Some (who, _) => negb (ends_in_comment who) | None => false end then Std
  else if starts_with "{" (skip_all (fun b => is_space1 b || is_semicolon b) is_space2 is_space3 line) then Program
  else Model.

Definition events_in (l : language) (line : text) : result fault (list written) :=
  match l with
  | Std => let! w := std_event line in Ok [w]
  | Model => model_events line
  | Program => Error IsProgram
  end.

(** A line's events, and the file's language, which the first line that says something decides. *)
Definition read_line (decided : option language) (line : text) : result fault (option language * list written) :=
  require is_utf8 line else NotUtf8 in
  let line := skip_order_marks line in
  if says_nothing line then Ok (decided, []) else
  let l := match decided with Some l => l | None => language_of line end in
  let! events := events_in l line in
  Ok (Some l, events).

Fixpoint read_lines (decided : option language) (lines : list text) : option (list written) :=
  match lines with
  | [] => Some []
  | line :: later =>
      match read_line decided line with
      | Ok (decided, events) => option_map (app events) (read_lines decided later)
      | Error _ => None
      end
  end.

Definition read (bytes : text) : option (list written) :=
  match foreign_format bytes with
  | Some _ => None
  | None => read_lines None (split is_line_end bytes)
  end.
