(** The connectivity rules are deterministic, and yield the maximal segments. *)

From Coq Require Import Lia.
From Unbraid Require Import Checked.
From Unbraid Require Export Connectivity Placed.

Theorem annotates_deterministic j l qs : annotates j l qs -> forall qs', annotates j l qs' -> qs = qs'.
Proof.
  induction 1 as [|j e q rest qs one _ IH]; inversion 1 as [|? ? q' ? ? one' later]; subst; [easy|].
  assert (q = q') as <- by (destruct one; inversion one'; subst; congruence).
  f_equal. now apply IH.
Qed.

Lemma last_cons {A} (l : list A) : forall a default, last (a :: l) default = last l a.
Proof. induction l as [|b l IH]; intros; [easy|]. now rewrite (IH b a), <- (IH b default). Qed.

Lemma linked_annotates first rest : forall previous later qs,
  linked previous rest = true ->
  annotates (Some (last rest previous, spanning first (last rest previous))) later qs ->
  annotates (Some (previous, spanning first previous)) (rest ++ later) (map (spanning first) rest ++ qs).
Proof.
  induction rest as [|e rest IH]; intros previous later qs; [easy|]. rewrite last_cons.
  intros [C L]%andb_true_iff tail. apply tr4; [exact (tr3 _ (spanning first previous) _ C) | now apply IH].
Qed.

Lemma maximal_annotates segments : forall j,
  maximal (option_map fst j) segments = true ->
  annotates j (flat_map events_of segments) (flat_map annotation segments).
Proof.
  induction segments as [|[first rest] segments IH]; intros j; [constructor|].
  intros [[start L]%andb_true_iff later]%andb_true_iff. apply tr4.
  - destruct j as [[previous q]|]; constructor. now apply negb_true_iff.
  - now apply linked_annotates, IH.
Qed.

Lemma maximal_exists l : forall first,
  exists rest segments, flat_map events_of ((first, rest) :: segments) = first :: l /\
                        maximal None ((first, rest) :: segments) = true.
Proof.
  induction l as [|e l IH]; intros first; [now exists [], []|].
  destruct (IH e) as (rest & segments & <- & M). destruct (conflict first e) eqn:C.
  - exists (e :: rest), segments. cbn [maximal linked]. now rewrite last_cons, C.
  - exists [], ((e, rest) :: segments). cbn [maximal apart last]. now rewrite C.
Qed.

(** Every trace has maximal segments, and its only derivation gives each event the ends of its
    segment so far. *)
Theorem connectivity_yields_maximal_segments l :
  exists segments,
    flat_map events_of segments = l /\ maximal None segments = true /\
    forall qs, annotates None l qs <-> qs = flat_map annotation segments.
Proof.
  assert (exists segments, flat_map events_of segments = l /\ maximal None segments = true) as (segments & <- & M).
  { destruct l as [|first l]; [now exists []|]. destruct (maximal_exists l first) as (? & ? & ?). eauto. }
  exists segments. pose proof (maximal_annotates segments None M). repeat split; trivial.
  - intros derived. eauto using annotates_deterministic.
  - now intros ->.
Qed.

(** * The check *)

Lemma connected_is_conflict a b : connected a b = conflict a b.
Proof. unfold connected. destruct (N.eqb_spec (thread a) (thread b)); [now rewrite same_thread_conflict | easy]. Qed.

Lemma starts_segment_is_apart previous e : starts_segment previous e = apart previous e.
Proof. destruct previous; cbn [starts_segment]; now rewrite ?connected_is_conflict. Qed.

Lemma continues_segment_is_linked l : forall previous, continues_segment previous l = linked previous l.
Proof. induction l as [|e l IH]; intros; cbn [continues_segment]; now rewrite ?connected_is_conflict, ?IH. Qed.

Lemma hd_rev {A} (l : list A) default : hd default (rev l) = last l default.
Proof. destruct l using rev_ind; now rewrite ?rev_unit, ?last_last. Qed.

Theorem check_connectivity_sound events lengths :
  check_connectivity events lengths = Holds tt ->
  exists segments,
    flat_map events_of segments = events /\ maximal None segments = true /\
    lengths = map (fun s => N.of_nat (length (events_of s))) segments.
Proof.
  unfold check_connectivity. generalize 0, (@None placed). revert events.
  induction lengths as [|[|n] lengths IH]; intros [|first events] index previous; try easy; [now exists []|].
  cbn [check_segments]. destruct take as [[taken later]|] eqn:T; [|easy].
  apply take_spec in T as (rest & -> & -> & counted). rewrite N.pos_pred_spec in counted.
  rewrite app_nil_r, rev'_rev, rev_involutive, hd_rev, starts_segment_is_apart, continues_segment_is_linked.
  intros (starts & (continues & (segments & <- & ? & ->)%IH)%require_holds)%require_holds.
  exists ((first, rest) :: segments). cbn [maximal map events_of length snd]. rewrite starts, continues.
  repeat split; trivial. f_equal. lia.
Qed.
