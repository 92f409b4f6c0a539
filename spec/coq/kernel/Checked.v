(** How the parts of the checker are chained: the first that fails gives the rejection. *)

From Unbraid Require Export Outcome.

(** What a part of the checker has derived, or where it stopped. *)
Inductive checked (A : Type) := Holds (result : A) | Fails (s : site) (r : rule).
Arguments Holds {A}.
Arguments Fails {A}.

Notation "'let!' x := a 'in' b" := (match a with Holds x => b | Fails s r => Fails s r end)
  (at level 200, x name, b at level 200).

Definition require (premise : bool) (s : site) (r : rule) : checked unit := if premise then Holds tt else Fails s r.

Definition outcome_of (c : checked verdict) : outcome :=
  match c with Holds v => Verified v | Fails s r => Rejected s r end.

Lemma outcome_verified c v : outcome_of c = Verified v -> c = Holds v.
Proof. destruct c; simpl; congruence. Qed.

Lemma require_holds {A} premise s r (rest : checked A) result :
  (let! _ := require premise s r in rest) = Holds result -> premise = true /\ rest = Holds result.
Proof. now destruct premise. Qed.
