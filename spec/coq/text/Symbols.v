(** From a written event to one whose names are numbers. *)

From Unbraid Require Export Names Written.

(** Locals count among the operands. So does the target of a fork or a join, until Targets.v resolves it. *)
Record symbols := { threads : names; operands : names; locations : names }.

Definition no_symbols : symbols := {| threads := no_names; operands := no_names; locations := no_names |}.

Definition intern_event (w : written) (s : symbols) : event * symbols :=
  let (who, threads) := intern (thread_name w) (threads s) in
  let (its_local, operands) := intern (local_name w) (operands s) in
  let (its_operand, operands) :=
    match operand_name w with
    | Some name => let (n, operands) := intern name operands in (Some n, operands)
    | None => (None, operands)
    end in
  let (place, locations) := intern (location w) (locations s) in
  ({| thread := who; operation := keyword w; operand := its_operand; local := its_local; label := place |},
   {| threads := threads; operands := operands; locations := locations |}).
