(** The checker's [place_quickly] and [count_switches] are the specification's [place] and [switches]. *)

From Coq Require Import Lia.
From Unbraid Require Export Placed Placing.

Definition lists_threads (seen : nmap unit) (t : trace) : Prop := forall u, has_entry seen u = has_thread u t.

Lemma lists_one_more seen t e : lists_threads seen t ->
  lists_threads (if has_thread (thread e) t then seen else enter (thread e) tt seen) (e :: t).
Proof.
  intros listed u. simpl. destruct (has_thread (thread e) t) eqn:known; rewrite ?has_entry_enter, listed; [|easy].
  now destruct (N.eqb_spec (thread e) u) as [<-|].
Qed.

(** The backward pass places the events of [t], and goes on with the earlier ones. *)
Lemma both_passes t : forall seen past n earlier, lists_threads seen past ->
  exists seen', lists_threads seen' t /\
    place_backwards no_entries (place_forwards seen n t earlier) [] =
    place_backwards seen' earlier (place_after past n t).
Proof.
  induction t as [|e t IH]; intros seen past n earlier listed; cbn [place_forwards place_after].
  { exists no_entries. split; [exact has_entry_none | easy]. }
  rewrite listed, if_negb, N.add_1_r. edestruct IH as (seen' & later & ->); [apply lists_one_more, listed|].
  eexists. split; [apply lists_one_more, later|]. simpl. rewrite later. now destruct (has_thread (thread e) t).
Qed.

Theorem place_quickly_is_place t : place_quickly t = place t.
Proof. now destruct (both_passes t no_entries [] 0 [] has_entry_none) as (? & _ & ?). Qed.

Theorem count_switches_is_switches {A} (event_of : A -> event) l :
  count_switches event_of l = switches (map event_of l).
Proof.
  destruct l as [|a l]; [easy|]. unfold count_switches. rewrite <- (N.add_0_l (switches _)). generalize 0. revert a.
  induction l as [|b l IH]; intros a so_far; [simpl; lia|].
  cbn [add_switches]. rewrite IH. cbn [map switches]. destruct (_ =? _); lia.
Qed.

(** * Events in the input's order: all of them, or the kept ones *)

Definition increasing (events : list placed) : Prop := forall a b, precedes a b events -> number a < number b.

Lemma increasing_sublist part events : sublist part events -> increasing events -> increasing part.
Proof. intros S sorted a b P. eauto using sublist_precedes. Qed.

Lemma increasing_numbers_distinct events : increasing events -> NoDup (map number events).
Proof.
  induction events as [|a events IH]; intros sorted; constructor.
  - intros (b & E & I%(precedes_here a)%sorted)%in_map_iff. lia.
  - apply IH. intros b c P. now apply sorted, precedes_later.
Qed.

Lemma increasing_distinct events : increasing events -> NoDup events.
Proof. now intros ?%increasing_numbers_distinct%NoDup_map_inv. Qed.

Lemma increasing_precedes events a b :
  increasing events -> In a events -> In b events -> number a <= number b -> a = b \/ precedes a b events.
Proof. intros sorted Ia Ib ?. destruct (precedes_total a b _ Ia Ib) as [?|[?|?%sorted]]; auto. lia. Qed.

Lemma increasing_injective events a b : increasing events -> In a events -> In b events -> number a = number b -> a = b.
Proof. intros sorted Ia Ib E. destruct (increasing_precedes _ a b sorted Ia Ib) as [|?%sorted]; trivial; lia. Qed.
