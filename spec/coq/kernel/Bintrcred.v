(** BinTrcRed's rules as a relation, with the repaired premises, and what they preserve. *)

From Coq Require Import Lia.
From Unbraid Require Export Certificate Placed.

Definition independent (x y : list placed) : Prop := forall a b, In a x -> In b y -> conflict a b = false.

Definition switches_of (l : list placed) : N := switches (map what l).

Inductive bintrcred : list placed -> list placed -> Prop :=
(** base0 and base1. *)
| stays l : bintrcred l l
(** base2 and S. *)
| saving_swap a x y b :
    independent x y ->
    switches_of (a ++ y ++ x ++ b) < switches_of (a ++ x ++ y ++ b) ->
    bintrcred (a ++ x ++ y ++ b) (a ++ y ++ x ++ b)
| composed l1 l2 l3 : bintrcred l1 l2 -> bintrcred l2 l3 -> bintrcred l1 l3.

Definition is_bintrcred (s : step) : bool := match s with Swap _ _ _ | Reorder _ => false | _ => true end.

Lemma independent_reaches x y : independent x y -> reaches (x ++ y) (y ++ x).
Proof.
  induction x as [|a x IH]; simpl; intros free; [rewrite app_nil_r; constructor|].
  apply reaches_trans with (a :: y ++ x).
  - apply reaches_cons, IH. intros b c ? ?. apply free; simpl; auto.
  - apply reaches_past. intros b ?. apply free; simpl; auto.
Qed.

Lemma swap_reaches a x y b : independent x y -> reaches (a ++ x ++ y ++ b) (a ++ y ++ x ++ b).
Proof. intros R%independent_reaches%(reaches_within a b). now rewrite <- !app_assoc in R. Qed.

Lemma bintrcred_reaches l l' : bintrcred l l' -> reaches l l'.
Proof. induction 1; eauto using no_swap, swap_reaches, reaches_trans. Qed.

Lemma bintrcred_adds_no_switch l l' : bintrcred l l' -> switches_of l' <= switches_of l.
Proof. induction 1; lia. Qed.
