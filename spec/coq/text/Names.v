(** Numbers for names, from 0 in the order of first use. *)

From Unbraid Require Export Dictionary Numbered.

Record names := { how_many : N; numbers : dictionary N; spellings : by_number text }.

Definition no_names : names := {| how_many := 0; numbers := no_entries; spellings := no_numbers |}.

(** The name's number, and a table that has it. *)
Definition intern (name : text) (table : names) : N * names :=
  match look_up name (numbers table) with
  | Some n => (n, table)
  | None =>
      let n := how_many table in
      (n, {| how_many := N.succ n; numbers := enter name n (numbers table);
             spellings := set_number n name (spellings table) |})
  end.

Definition spelling (table : names) (n : N) : text :=
  match at_number n (spellings table) with Some name => name | None => [] end.

(** A number for every text: its own if the table has it, and otherwise one past the table's. *)
Definition number_or (spare : text -> N) (table : names) (name : text) : N :=
  match look_up name (numbers table) with Some n => n | None => how_many table + spare name end.
