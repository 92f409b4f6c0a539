(** Text is a list of bytes. A line may have millions, so whatever here walks one is tail recursive. *)

From Coq Require Export Strings.Byte.
From Unbraid Require Export Result.
Open Scope N_scope.

Notation text := (list byte).

(** ["abc"] is a text, and ["a"] is a byte where one is expected. *)
Definition literal (t : text) : text := t.
Declare Scope text_scope.
Delimit Scope text_scope with text.
String Notation text literal literal : text_scope.
Open Scope text_scope.

Definition reverse {A} (l : list A) : list A := rev_append l [].

Definition count {A} (l : list A) : N := fold_left (fun n _ => N.succ n) l 0.

Definition is_empty (t : text) : bool := match t with [] => true | _ => false end.

Definition same_byte (a b : byte) : bool := Byte.to_N a =? Byte.to_N b.

Fixpoint same_text (s t : text) : bool :=
  match s, t with
  | [], [] => true
  | a :: s, b :: t => same_byte a b && same_text s t
  | _, _ => false
  end.

Definition starts_with (prefix t : text) : bool := same_text prefix (firstn (length prefix) t).

(** * Classes of bytes *)

Definition one_of (bytes : text) (b : byte) : bool := existsb (same_byte b) bytes.

Definition between (least most b : byte) : bool :=
  (Byte.to_N least <=? Byte.to_N b) && (Byte.to_N b <=? Byte.to_N most).

(** [f] itself, by cases on the byte. Once computed it is a table, which OCaml consults in one step. *)
Definition tabulate {A} (f : byte -> A) (b : byte) : A.
Proof. pose (answer := f b). destruct b; exact answer. Defined.

(** * Cutting *)

Fixpoint cut_after (passed : text) (is_mark : byte -> bool) (t : text) : option (text * text) :=
  match t with
  | [] => None
  | b :: rest => if is_mark b then Some (reverse passed, rest) else cut_after (b :: passed) is_mark rest
  end.

(** The text before the first mark, and the text after it. *)
Definition cut (is_mark : byte -> bool) (t : text) : option (text * text) := cut_after [] is_mark t.

Fixpoint split_after (pieces : list text) (passed : text) (is_mark : byte -> bool) (t : text) : list text :=
  match t with
  | [] => reverse (reverse passed :: pieces)
  | b :: rest =>
      if is_mark b then split_after (reverse passed :: pieces) [] is_mark rest
      else split_after pieces (b :: passed) is_mark rest
  end.

(** The pieces that the marks separate. There is one more piece than there are marks. *)
Definition split (is_mark : byte -> bool) (t : text) : list text := split_after [] [] is_mark t.
