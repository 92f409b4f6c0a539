(** Numbers for names, from 0 in the order of first use. *)

From Unbraid Require Export Dictionary Maps.

Record names := { how_many : N; numbers : dictionary N; spellings : nmap text }.

Definition no_names : names := {| how_many := 0; numbers := no_keys; spellings := no_entries |}.

(** The name's number, and a table that has it. *)
Definition intern (name : text) (table : names) : N * names :=
  match look_up name (numbers table) with
  | Some n => (n, table)
  | None =>
      let n := how_many table in
      (n, {| how_many := N.succ n; numbers := insert name n (numbers table);
             spellings := enter n name (spellings table) |})
  end.

Definition spelling (table : names) (n : N) : text := entry_or [] (spellings table) n.

(** A number for every text: its own if the table has it, and otherwise one past the table's. *)
Definition number_or (spare : text -> N) (table : names) (name : text) : N :=
  match look_up name (numbers table) with Some n => n | None => how_many table + spare name end.
