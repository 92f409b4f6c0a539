(** Maps whose keys are numbers. *)

From Coq Require Export NArith.
From Coq Require Import FMapPositive.

Definition by_number (A : Type) : Type := PositiveMap.t A.

Definition slot (n : N) : positive := match n with N0 => 1 | Npos p => p~0 end.

Definition no_numbers {A} : by_number A := PositiveMap.empty A.

Definition at_number {A} (n : N) (m : by_number A) : option A := PositiveMap.find (slot n) m.

Definition set_number {A} (n : N) (value : A) (m : by_number A) : by_number A := PositiveMap.add (slot n) value m.

Lemma at_no_number {A} n : at_number n (@no_numbers A) = None.
Proof. apply PositiveMap.gempty. Qed.

Lemma at_set_number {A} n k (value : A) m :
  at_number k (set_number n value m) = if (k =? n)%N then Some value else at_number k m.
Proof.
  destruct (N.eqb_spec k n) as [->|]; [apply PositiveMap.gss|apply PositiveMap.gso].
  destruct k, n; simpl; congruence.
Qed.
