(** Every expansion has a successor that costs less, and so the layers prove the bound. *)

From Coq Require Import Lia.
From Unbraid Require Export BoundCost.

Lemma has_minimum {A} (f : A -> N) l : l <> [] -> exists a, In a l /\ forall b, In b l -> f a <= f b.
Proof.
  induction l as [|a [|c l] IH]; [easy|..]; intros _.
  - exists a. split; [now left|]. now intros b [->|[]].
  - destruct IH as (m & Im & minimal); [easy|]. destruct (N.le_ge_cases (f a) (f m)).
    + exists a. split; [now left|]. intros b [->|?%minimal]; lia.
    + exists m. split; [now right|]. intros b [->|?%minimal]; lia.
Qed.

Lemma width_length layer : width layer = N.of_nat (length layer).
Proof.
  unfold width. induction layer as [|x layer IH] using rev_ind; [easy|].
  rewrite fold_left_app, app_length, IH. simpl. lia.
Qed.

Section Layers.
  Context {events : list placed} (s : schedule events) (sorted : increasing events).
  Context (links : nmap link) (linked : links_hold s links).
  Context (runs : least_runs) (runs_counted : counted s events runs).

  Let last_events := last_by (fun e => thread e) events.
  Let empty := empty_cut runs.
  Notation cost := (cost s).
  Notation valid := (valid s (keys (in_thread runs))).

  (** * Expansions *)

  Definition expands (c : cut) (moves : list move) : Prop :=
    Forall (fun m => mark_holds s (fst m)) moves /\ Exists (fun m => cost (raise c (fst m)) < cost c) moves.

  Lemma finish_sound c b moves : finish last_events c b = Some moves -> expands c moves.
  Proof.
    unfold finish. destruct (entry _ _) as [e|] eqn:E; [|easy]. destruct (lacks c e) eqn:lacked; intros [= <-].
    pose proof (last_by_key _ _ _ _ E) as key. apply last_by_spec in E as [Ie last].
    split; repeat constructor; [apply takes_none|]. apply (cost_raise s c _ e); trivial.
    intros a Ia same _. simpl in *. destruct (last a Ia) as [->|?%sorted]; lia.
  Qed.

  (** Whether one of [moves] is in the thread [t]. *)
  Definition moves_in (moves : list move) (t : N) : bool := existsb (fun m => owner (fst m) =? t) moves.

  (** The move stops at the end of a link, which starts at an event that [c] lacks, in one of [threads]. *)
  Definition ends_link (c : cut) (threads : N -> bool) (m : move) : Prop :=
    exists a b, later s a b /\ lacks c a = true /\ threads (thread a) = true /\ fst m = mark_before runs b.

  Lemma go_round_links c threads branches : forall previous moves,
    go_round links runs c previous branches = Some moves ->
    threads previous = true -> (forall t, moves_in moves t = true -> threads t = true) ->
    Forall (ends_link c threads) moves.
  Proof.
    induction branches as [|b rest IH]; simpl; intros previous moves; [now intros [= <-]|].
    destruct (entry links _) as [l|] eqn:L; [|easy]. destruct (_ && _) eqn:premises; [|easy].
    destruct (go_round _ _ _ _ rest) eqn:E; intros [= <-] from within. simpl in within.
    apply andb_true_iff in premises as [<-%N.eqb_eq lacked]. constructor.
    - exists (source l), (target l). now apply linked in L.
    - apply (IH _ _ E); intros; apply within, orb_true_iff; auto using N.eqb_refl.
  Qed.

  Lemma go_round_moves c (b : branch) l branches : entry links (fst b) = Some l -> In b branches -> forall previous moves,
    go_round links runs c previous branches = Some moves -> moves_in moves (thread (target l)) = true.
  Proof.
    intros L. induction branches as [|first rest IH]; simpl; [easy|]. intros I previous moves.
    destruct (entry links (fst first)) as [k|] eqn:K; [|easy]. destruct (_ && _); [|easy].
    destruct (go_round _ _ _ _ rest) eqn:E; intros [= <-]. simpl. apply orb_true_iff.
    destruct I as [->|I]; [left; apply N.eqb_eq; congruence | eauto].
  Qed.

  (** Of the runs that [c] lacks in the cycle's threads, the first ends before its thread's move does. *)
  Lemma closed_moves_expand c moves : moves <> [] -> Forall (ends_link c (moves_in moves)) moves -> expands c moves.
  Proof.
    rewrite Forall_forall. intros some closed. split.
    { apply Forall_forall. intros m (a & b & L & _ & _ & ->)%closed. apply runs_counted, L. }
    set (open := filter (fun e => lacks c e && moves_in moves (thread e)) events).
    assert (open_iff : forall e, In e open <-> In e events /\ lacks c e = true /\ moves_in moves (thread e) = true).
    { intros e. unfold open. now rewrite filter_In, andb_true_iff. }
    destruct (has_minimum (run s) open) as (e & (Ie & lacked & moved)%open_iff & first).
    { destruct moves as [|m ?]; [easy|]. destruct (closed m) as (a & b & [Ia _] & ? & ? & _); [now left|].
      intros E. apply (@in_nil _ a). now rewrite <- E, open_iff. }
    apply existsb_exists in moved as (m & Im & same%N.eqb_eq). apply Exists_exists. exists m. split; trivial.
    destruct (closed m Im) as (a & b & (Ia & Ib & less) & ? & ? & E). rewrite E in *.
    assert (run s e <= run s a) by now apply first, open_iff.
    apply (cost_raise s c _ e); trivial. intros x Ix ? ?. simpl in *.
    pose proof (runs_keep_threads s b x Ib Ix). lia.
  Qed.

  Lemma cycle_sound c branches moves : cycle links runs c branches = Some moves -> expands c moves.
  Proof.
    unfold cycle, rev'. rewrite <- rev_alt. destruct (rev branches) as [|b others] eqn:reversed; [easy|].
    destruct (entry links _) as [l|] eqn:L; [|easy]. intros E.
    assert (closes : moves_in moves (thread (target l)) = true).
    { revert E. apply (go_round_moves c b l branches L), in_rev. rewrite reversed. now left. }
    apply closed_moves_expand; [now intros -> | eapply go_round_links; eauto].
  Qed.

  Lemma expand_sound c x moves : expand last_events links runs c x = Some moves -> expands c moves.
  Proof. destruct x; [apply finish_sound | apply cycle_sound]. Qed.

  (** * Layers

      Suppose that the schedule beats the bound. Then every layer has a cheap cut, even the empty one
      after the last. *)

  Context (bound : N) (beaten : last_run s < bound).

  Definition cheap (depth : N) (c : cut) : Prop := depth + cost c <= last_run s + 1.

  Definition has_cheap (depth size : N) (cuts : nmap cut) : Prop :=
    exists i, i < size /\ cheap depth (entry_or empty cuts i).

  Definition all_valid (cuts : nmap cut) : Prop := forall i, valid (entry_or empty cuts i).

  Lemma none_valid : all_valid no_entries.
  Proof. intros i. unfold entry_or. rewrite entry_none. now apply valid_empty. Qed.

  Lemma pruned_not_cheap depth c : valid c -> pruned bound depth c = true -> ~ cheap depth c.
  Proof.
    intros [owners hold] ?%N.leb_le. unfold cheap.
    apply least_le_cost in hold; [lia|]. rewrite owners. apply keys_distinct.
  Qed.

  (** A cover costs no more than it did, and no more than the successor that it now holds. *)
  Lemma join_into_layer depth size next i c : all_valid next -> valid c -> i < size ->
    let grown := enter i (join (entry_or empty next i) c) next in
    all_valid grown /\ (has_cheap depth size next \/ cheap depth c -> has_cheap depth size grown).
  Proof.
    intros Vnext Vc inside grown. subst grown. split.
    { intros j. rewrite entry_or_enter. destruct (i =? j); auto using valid_join. }
    destruct (cost_join s (entry_or empty next i) c); [destruct (Vnext i), Vc; congruence|].
    intros [(j & ? & ?)|?]; [exists j | exists i]; rewrite entry_or_enter, ?N.eqb_refl; unfold cheap in *; [|lia].
    destruct (N.eqb_spec i j) as [<-|]; lia.
  Qed.

  Lemma cover_sound depth size c moves result : valid c -> Forall (fun m => mark_holds s (fst m)) moves ->
    forall next, all_valid next -> cover empty bound depth size c moves next = Some result ->
    all_valid result /\
    (has_cheap depth size next \/ Exists (fun m => cheap depth (raise c (fst m))) moves -> has_cheap depth size result).
  Proof.
    intros Vc. induction 1 as [|[m covered_by] rest Vm%(valid_raise s _ c _ Vc) _ IH]; simpl; intros next Vnext.
    { intros [= <-]. rewrite Exists_nil. tauto. }
    rewrite Exists_cons. simpl in *. destruct covered_by as [i|].
    - destruct (N.ltb_spec i size) as [inside|]; [|easy].
      destruct (join_into_layer depth size next i _ Vnext Vm inside). intros ?%IH; tauto.
    - destruct (pruned _ _ _) eqn:P; [|easy]. apply pruned_not_cheap in P; trivial. intros ?%IH; tauto.
  Qed.

  Lemma check_layer_sound depth size cuts layer result : all_valid cuts -> forall index next, all_valid next ->
    check_layer last_events links runs empty bound (N.succ depth) size cuts index layer next = Some result ->
    all_valid result /\
    (has_cheap (N.succ depth) size next \/
     (exists i, index <= i < index + N.of_nat (length layer) /\ cheap depth (entry_or empty cuts i)) ->
     has_cheap (N.succ depth) size result).
  Proof.
    intros Vcuts. induction layer as [|x rest IH]; cbn [check_layer length]; intros index next Vnext.
    { intros [= <-]. split; trivial. intros [?|(i & ? & _)]; [easy | lia]. }
    destruct (expand _ _ _ _ x) as [moves|] eqn:E; [|easy]. apply expand_sound in E as [hold cheaper].
    destruct (cover _ _ _ _ _ _ _) as [grown|] eqn:E; [|easy]. apply cover_sound in E as [? covered]; trivial.
    intros [? others]%IH; trivial. split; trivial. intros [?|(i & ? & C)]; apply others; [tauto|].
    destruct (N.eq_dec i index) as [->|].
    - left. apply covered. right. revert cheaper. apply Exists_impl. unfold cheap in *. lia.
    - right. exists i. split; [lia | easy].
  Qed.

  Lemma check_layers_sound layers : forall depth cuts, all_valid cuts ->
    check_layers last_events links runs empty bound depth cuts layers = true ->
    ~ has_cheap depth (width (hd [] layers)) cuts.
  Proof.
    induction layers as [|layer rest IH]; simpl; intros depth cuts Vcuts accepted (i & inside & C);
      rewrite width_length in inside; [simpl in inside; lia|].
    destruct (check_layer _ _ _ _ _ _ _ _ _ _ _) as [next|] eqn:E; [|easy].
    apply check_layer_sound in E as [Vnext inherited]; auto using none_valid.
    apply (IH _ _ Vnext accepted), inherited. right. exists i. split; [lia | easy].
  Qed.

  Lemma conclude_sound layers : conclude last_events links runs empty bound layers <> true.
  Proof.
    destruct layers as [|first rest]; unfold conclude.
    - intros P%pruned_not_cheap; [apply P, cost_at_most | now apply valid_empty].
    - intros [one%N.eqb_eq none%check_layers_sound]%andb_true_iff; [|apply none_valid].
      apply none. exists 0. split; [simpl; lia | apply cost_at_most].
  Qed.
End Layers.

(** The bound holds of any events in increasing order, such as part of a trace. *)
Theorem check_bound_reaches events chains layers k :
  increasing events -> check_bound events chains layers k = true ->
  forall order, reaches events order -> k <= switches (map what order).
Proof.
  unfold check_bound. intros sorted accepted order (s & <-)%(reaches_schedule _ _ sorted).
  destruct (check_chains _ _ _ _) as [links|] eqn:linked; [|easy].
  apply (check_chains_sound s) in linked; [|apply every_none].
  apply N.nlt_ge. intros beaten. revert accepted.
  apply (conclude_sound s); auto using count_runs_sound, breaks_of_sound.
Qed.

Theorem check_bound_sound input chains layers k :
  check_bound (place input) chains layers k = true -> forall t, equivalent input t -> k <= switches t.
Proof. intros accepted t (order & R & <-). exact (check_bound_reaches _ _ _ _ (place_increasing input) accepted _ R). Qed.
