(** What an accepted focus has derived. *)

From Coq Require Import Lia.
From Unbraid Require Import Checked.
From Unbraid Require Export CheckProof Focus KeptProof.

Lemma retarget_keeps_switches target t : switches (map (retarget target) t) = switches t.
Proof.
  assert (same : forall e, thread (retarget target e) = thread e).
  { intros e. unfold retarget. now destruct (row (operation e)) as [[[] ?]|], (operand e). }
  induction t as [|a [|b t] IH]; trivial. cbn [map switches] in *. now rewrite IH, !same.
Qed.

(** In either version, the proof yields the output as an order of the kept events. *)
Definition orders (kept order : list placed) (output : trace) (p : proof) : Prop :=
  Permutation kept order /\ map what order = output /\ switches output = switches_after p.

Lemma check_own_proof_orders target kept output p order :
  increasing kept -> check_own_proof target kept output p = Holds order -> orders kept order output p.
Proof.
  intros distinct%increasing_distinct. unfold check_own_proof. destruct check_proof eqn:proved; [|easy].
  apply check_proof_accepts in proved as (_ & _ & _ & _ & counted & _).
  rewrite map'_map, retarget_keeps_switches in counted.
  destruct deal eqn:dealt; [|easy]. apply deal_permutes in dealt; trivial.
  now intros [?%ends_in_sound [= <-]]%require_holds.
Qed.

Lemma check_proof_orders kept output p order :
  increasing kept -> check_proof kept output p = Holds order -> orders kept order output p.
Proof. now intros sorted (_ & ?%steps_sound%reaches_permutation & ? & _ & ? & _)%check_proof_accepts. Qed.

(** No valid prefix that holds the chosen events has fewer than [k] switches. *)
Definition bounds_prefixes (events : list placed) (f : focus) (k : N) : Prop :=
  forall other rest, reaches events (other ++ rest) -> holds_chosen f other -> k <= switches (map what other).

Lemma bound_of_past events kept f threads p :
  increasing events -> sublist kept events -> is_past kept f = true -> check_bound kept threads p = Holds tt ->
  bounds_prefixes events f (lower_bound p).
Proof.
  intros sorted part past bounded other rest R holds.
  pose proof (past_is_in_every_prefix _ _ _ _ _ sorted part past R holds) as within.
  apply (check_bound_within _ _ _ (increasing_sublist _ _ part sorted) bounded); trivial.
  - apply increasing_numbers_distinct in sorted. rewrite (reaches_permutation _ _ R), map_app in sorted.
    induction (map number rest); [now rewrite app_nil_r in sorted | eauto using NoDup_remove_1].
  - intros a b C P. apply (prefix_keeps_conflicts events other rest); eauto using increasing_distinct, sublist_precedes.
    now apply within, (precedes_in a b).
Qed.

Lemma surviving_bound_sound events kept f p :
  increasing events -> sublist kept events -> bounds_prefixes events f (surviving_bound kept f p).
Proof.
  assert (bounds_prefixes events f 0) by (intros other rest _ _; lia).
  unfold surviving_bound. destruct is_past eqn:?; [|easy]. destruct check_bound as [[]|] eqn:?; [|easy].
  eauto using bound_of_past.
Qed.

Lemma check_focused_accepts ver target input output f p v :
  check_focused ver target input output f p = Verified v ->
  exists order rest,
    reaches (place input) (order ++ rest) /\ map what order = output /\
    Permutation (kept_events input f) order /\ holds_chosen f order /\
    switches input = before v /\ switches output = after v /\ bounds_prefixes (place input) f (bound v).
Proof.
  unfold check_focused, kept_events. rewrite place_quickly_is_place, count_switches_is_switches, place_events.
  destruct divide as [kept dropped] eqn:D. apply divide_spec in D as [part divided].
  pose proof (place_increasing input : increasing _) as sorted.
  pose proof (increasing_sublist _ _ part sorted) as kept_sorted.
  intros [[[_ holds%keeps_chosen_sound]%andb_true_iff past]%andb_true_iff rest]%outcome_verified%require_holds.
  destruct (match ver with Version1 => check_own_proof _ _ _ _ | _ => _ end) as [order|] eqn:proved; [|easy].
  apply require_holds in rest as [phases [= <-]]. rewrite append_app in phases.
  assert (orders kept order output p) as (P & ? & ?).
  { destruct ver; eauto using check_own_proof_orders, check_proof_orders. }
  exists order, dropped. repeat apply conj; trivial.
  - apply keeps_phases_sound; trivial. now rewrite <- P.
  - intros n (e & I & ?)%holds. rewrite P in I. eauto.
  - destruct ver; [now apply surviving_bound_sound|].
    apply check_proof_accepts in proved as (_ & _ & _ & _ & _ & bounded).
    cbn [bound]. eauto using bound_of_past.
Qed.
