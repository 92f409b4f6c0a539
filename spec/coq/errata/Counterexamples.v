(** The counterexamples of [spec/errata.md], by computation. *)

From Coq Require Import Permutation.
From Unbraid Require Import Printed.

(** * Writing traces

    The globals are g and h. There is one local and one named lock, m. *)

Local Notation g := 0 (only parsing).
Local Notation h := 1 (only parsing).
Local Notation m := 0 (only parsing).

Definition bare (o : op) (t : N) : event := Build_event t o None 0 0.
Definition on (o : op) (t name : N) : event := Build_event t o (Some name) 0 0.

(** An order as the errata write it: by the input's event numbers, from 1. *)
Definition numbers (order : list placed) : list N := map (fun p => number p + 1) order.

(** The parts of a state in which the counterexamples differ. *)
Definition probe (s : state) :=
  (map (stored s) [Global g; Local 1 0; Local 2 0; Mind 1], map (listed s) [Holders None; Waiters m]).

Lemma probe_alike o o' : same_outcome o o' -> option_map probe o = option_map probe o'.
Proof. destruct o, o'; try easy. intros (V & _ & L). unfold probe. simpl. now rewrite !V, !L. Qed.

Definition runs (r : reading) (t : trace) : bool := if run r symbolic_start t then true else false.

Ltac outcomes_differ := intros E%probe_alike; vm_compute in E; discriminate E.

(** * The claims, for any way to reorder a trace *)

Section Claims.
  Variable order : trace -> list placed.
  Let reduced (t : trace) : trace := map what (order t).

  Definition theorem_1 : Prop := forall t, switches (reduced t) <= switches t.

  (** In its weakest form: from the symbolic start, and only if both traces run. *)
  Definition theorem_2 (r : reading) : Prop := forall t,
    runs r t && runs r (reduced t) = true -> same_outcome (run r symbolic_start t) (run r symbolic_start (reduced t)).

  Definition executability : Prop := forall t,
    runs Blocking t = true -> runs Blocking (reduced t) = true.

  Definition faithfulness : Prop := forall t u, of_thread u (reduced t) = of_thread u t.
End Claims.

(** * The printed rules (B4, B5) *)

Definition gains_a_switch := [bare Ready 1; bare Ready 1; bare End 1; bare Initiate 2].
Definition reads_twice := [bare Ready 1; bare Ready 1; on Localize 1 g; on Localize 1 h].
Definition awaits_completion := [bare Ready 1; bare Ready 1; bare Ready 2; bare Initiate 1].
Definition ends_last := [bare Ready 1; bare Ready 1; bare Ready 1; bare End 1].

Example printed_rules_swap_the_last_two :
  Forall (fun t => numbers (printed_order t) = [1; 2; 4; 3])
    [gains_a_switch; reads_twice; awaits_completion; ends_last].
Proof. repeat constructor. Qed.

Theorem printed_rules_refute_theorem_1 : ~ theorem_1 printed_order.
Proof. intros claim. now apply (claim gains_a_switch). Qed.

Theorem printed_rules_refute_theorem_2 r : ~ theorem_2 printed_order r.
Proof.
  intros claim. generalize (claim reads_twice).
  destruct r; intros alike; (lapply alike; [outcomes_differ | vm_compute; reflexivity]).
Qed.

Theorem printed_rules_refute_executability : ~ executability printed_order.
Proof. intros claim. generalize (claim awaits_completion). vm_compute. intuition discriminate. Qed.

Theorem printed_rules_refute_faithfulness : ~ faithfulness printed_order.
Proof. intros claim. discriminate (claim ends_last 1). Qed.

(** * One seam, and halves (B5) *)

Definition splits_a_run := map (bare Ready) [1; 1; 1; 1; 1; 1; 1; 2; 2; 3; 1; 1; 1; 1].

Example one_seam_swaps_two_pairs :
  numbers (one_seam_order splits_a_run) = [1; 2; 3; 4; 5; 6; 7; 10; 11; 8; 9; 12; 13; 14].
Proof. reflexivity. Qed.

Theorem one_seam_refutes_theorem_1 : ~ theorem_1 one_seam_order.
Proof. intros claim. now apply (claim splits_a_run). Qed.

(** * Pairs that C lacks (B6)

    The traces of statements are those of the errata's table "One repair off". *)

(** (a, b) isn't in C, and yet a trace that runs has another outcome if they change places. *)
Definition missing (r : reading) (before : trace) (a b : event) (after : trace) : Prop :=
  in_C a b = false /\
  runs r (before ++ a :: b :: after) = true /\
  ~ same_outcome (run r symbolic_start (before ++ a :: b :: after))
                 (run r symbolic_start (before ++ b :: a :: after)).

Ltac by_running := split; [reflexivity | split; [reflexivity | outcomes_differ]].

Theorem C_lacks_set0_set1 : missing Printed [on Localize 1 g] (on Set0 2 g) (on Set1 1 g) [].
Proof. by_running. Qed.

Theorem C_lacks_set1_share : missing Printed [on Localize 1 g] (on Share 2 g) (on Set1 1 g) [].
Proof. by_running. Qed.

Theorem C_lacks_set1_localize : missing Printed [] (on Localize 1 g) (on Set1 2 g) [bare Ready 1].
Proof. by_running. Qed.

Theorem C_lacks_set0_share : missing Blocking [on Set1 1 g] (on Set0 2 g) (on Share 1 g) [].
Proof. by_running. Qed.

Theorem C_lacks_set0_localize : missing Blocking [on Set1 1 g] (on Localize 2 g) (on Set0 1 g) [].
Proof. by_running. Qed.

Theorem C_lacks_require_require : missing Printed [] (bare Require 1) (bare Require 2) [bare Ready 1].
Proof. by_running. Qed.

Theorem C_lacks_births : missing Blocking [] (on Duplicate 1 2) (bare End 2) [bare Ready 1].
Proof. by_running. Qed.

Theorem C_lacks_completions : missing Blocking [bare Ready 1] (bare Duplicate 2) (bare Initiate 1) [].
Proof. by_running. Qed.

Theorem C_lacks_monitors : missing Strict [] (on Wait 1 m) (on Notify 2 m) [].
Proof. by_running. Qed.

(** * COSIM (C1) *)

Definition predecessors_suffice (r : reading) : Prop := forall input order,
  Permutation (place input) order -> keeps_predecessors input order = true ->
  same_outcome (run r symbolic_start input) (run r symbolic_start (map what order)).

Definition two_reads_and_a_write := [on Read 1 g; on Read 2 g; on Write 3 g].

(** The write follows only the second read, so the first may pass it. *)
Theorem one_remote_predecessor_is_not_enough r : ~ predecessors_suffice r.
Proof.
  intros claim.
  generalize (claim two_reads_and_a_write _ (Permutation_cons_append _ _) eq_refl).
  destruct r; outcomes_differ.
Qed.
