(** The connectivity rules are deterministic, and yield the maximal segments. *)

From Coq Require Import Lia.
From Unbraid Require Export Connectivity ReductionProof.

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

Lemma take_length {A} (l : list A) : forall n taken taken' rest,
  take n taken l = Some (taken', rest) -> N.of_nat (length taken') = N.of_nat (length taken) + n.
Proof.
  induction l as [|a l IH]; intros [|n] taken taken' rest; cbn [take]; try easy; try (intros [= <- <-]; lia).
  intros ->%IH. cbn [length]. lia.
Qed.

Theorem check_connectivity_sound l lengths :
  check_connectivity l lengths = true ->
  exists segments,
    flat_map events_of segments = l /\ maximal None segments = true /\
    lengths = map (fun s => N.of_nat (length (events_of s))) segments.
Proof.
  unfold check_connectivity. destruct cut_into as [segments|] eqn:E; [|easy]. intros M. exists segments.
  enough (flat_map events_of segments = l /\ lengths = map (fun s => N.of_nat (length (events_of s))) segments) by tauto.
  clear M. revert l segments E. induction lengths as [|[|n] lengths IH]; intros [|first l] segments; try easy; cbn [cut_into].
  - now intros [= <-].
  - destruct take as [[taken rest]|] eqn:T; [|easy]. destruct cut_into as [later|] eqn:E; [|easy].
    intros [= <-]. apply IH in E as [<- ->]. rewrite <- rev_alt. split.
    + apply take_spec in T. simpl in *. now rewrite T.
    + apply take_length in T. cbn [map events_of length snd] in *. rewrite rev_length. f_equal.
      rewrite N.pos_pred_spec in T. lia.
Qed.
