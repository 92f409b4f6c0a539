(** Computations that stop at their first error. *)

From Coq Require Export List NArith Bool.
Export ListNotations.

Inductive result (E A : Type) := Ok (value : A) | Error (error : E).
Arguments Ok {E A}.
Arguments Error {E A}.

Notation "'let!' x := a 'in' b" := (match a with Ok x => b | Error e => Error e end)
  (at level 200, x pattern, right associativity).

Notation "'require' condition 'else' error 'in' b" := (if condition then b else Error error)
  (at level 200, right associativity, only parsing).

Definition or_else {E A} (found : option A) (error : E) : result E A :=
  match found with Some value => Ok value | None => Error error end.

Fixpoint try_fold {E S A} (step : S -> A -> result E S) (items : list A) (state : S) : result E S :=
  match items with
  | [] => Ok state
  | item :: later => let! state := step state item in try_fold step later state
  end.
